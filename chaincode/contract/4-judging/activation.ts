import { askedSign, type JudgedSample } from '../../rules/verifier.js';
import { CONTRACT_VERSION } from '../core/records.js';
import type { Activation, Told } from './cursor.js';
import { Origin } from './origin.js';
import { checkRows, type RowsCheck } from './rows-check.js';
import type { Scope } from './scope.js';

/** Takes P0 from the last sample that the TSO was told, if the rows bear it out. */
export async function beginActivation(scope: Scope, p0: Told | null, tMs: number): Promise<Activation> {
  const { staleMs, windowMs, baseline } = scope.rulebook;
  const none = { origin: null, membersKnownMs: 0, contractVersion: CONTRACT_VERSION };
  // Else a BSP could keep a P0 that suits it, by telling the TSO nothing more.
  const isOld = p0 === null || tMs - p0.tMs > Math.max(staleMs, windowMs);
  if (isOld || (p0.isGap && baseline === 'forecast')) return { ...none, awaitsOrigin: baseline === 'forecast' };
  const check = await checkRows(scope, p0);
  const flaw = check.evidence === 'disputed' ? 'disputed' : p0.isGap && 'tso-gap';
  return { ...none, ...originAt(scope, check, p0.tMs), flaw };
}

function originAt({ store, bsp }: Scope, { window, rowsW, isBorneOut }: RowsCheck, tMs: number): Partial<Activation> {
  if (window === undefined || rowsW === null || !isBorneOut) return {};
  Origin.save(store, bsp, tMs, window.powersAt(tMs));
  return { origin: { tMs, powerW: rowsW }, membersKnownMs: tMs };
}

/** Enters the assets that count for the first time. */
export async function addJoiners(
  scope: Scope,
  activation: Activation,
  told: Told,
  check: RowsCheck,
  band: JudgedSample,
): Promise<Activation> {
  const { store, bsp, rulebook } = scope;
  const { window, isBorneOut } = check;
  const { tMs } = band;
  if (activation.awaitsOrigin && told.toldW !== null)
    return { ...activation, awaitsOrigin: false, ...originAt(scope, check, tMs) };
  if (activation.origin === null) return activation;
  if (window === undefined || !isBorneOut) return addUnseenJoiners(scope, activation, told);

  const origin = await Origin.load(store, bsp, activation.origin.tMs);
  // A joiner whose first sample the TSO never heard of gets the start that shows the least delivery.
  const isFirstSample = activation.membersKnownMs === tMs - rulebook.sampleMs;
  let { powerW } = activation.origin;
  for (const row of window.rows) {
    const asset = row[0] ?? 0;
    if (origin.starts.has(asset) || !window.counts(row, tMs)) continue;
    const readingW = window.powerW(row, tMs) ?? 0;
    const startsFromReading = isFirstSample ? window.startsLate(asset, tMs) : askedSign(band) * readingW > 0;
    const startW = startsFromReading ? readingW : 0;
    if (!origin.join([asset, tMs, startW])) return { ...activation, origin: null };
    powerW += startW;
  }
  return { ...activation, origin: { ...activation.origin, powerW }, membersKnownMs: tMs };
}

/** What joined in a sample that the rows do not bear out moves the baseline as it was told, so hiding it changes nothing. */
async function addUnseenJoiners(
  { store, bsp, rulebook }: Scope,
  activation: Activation,
  { tMs, commitment, joinedW }: Told,
): Promise<Activation> {
  const { origin, membersKnownMs } = activation;
  if (origin === null || !commitment || joinedW === undefined || membersKnownMs !== tMs - rulebook.sampleMs)
    return activation;
  if (joinedW !== 0 && !(await Origin.load(store, bsp, origin.tMs)).joinUnseen(tMs, joinedW))
    return { ...activation, origin: null };
  return { ...activation, origin: { ...origin, powerW: origin.powerW + joinedW }, membersKnownMs: tMs };
}
