import { slowestRampWPerMin } from '../../rules/bid.js';
import { type Rulebook, sampleTimesMs } from '../../rules/rulebook.js';
import {
  askedSign,
  type JudgedSample,
  takeSample,
  takeSetpoint,
  type Verifier,
  withDelta,
} from '../../rules/verifier.js';
import { periodAt } from '../1-parties/rulebooks.js';
import { type AssetWindow, loadAssetWindow, loadWindowRecord } from '../2-logging/asset-window.js';
import { type DispatchWindow, termsCovering } from '../2-logging/dispatch-log.js';
import {
  CONTRACT_VERSION,
  compareLogs,
  type DeltaPRecord,
  type Evidence,
  type LedgerSample,
  weakestEvidence,
} from '../core/records.js';
import type { Workspace } from '../core/workspace.js';
import type { Activation, Cursor, Told } from './cursor.js';
import { Origin } from './origin.js';

type Carried = Pick<Cursor, 'verifier' | 'lastTold' | 'activation'>;

export interface Court {
  readonly store: Workspace;
  readonly bsp: string;
  readonly rulebook: Rulebook;
}

/** What the BSP's rows make of a sample that the TSO logged. */
interface Hearing {
  readonly window: AssetWindow | undefined;
  readonly rowsW: number | null;
  /** The rows are those that the BSP had then, as far as the TSO's log can show. */
  readonly isBorneOut: boolean;
  readonly isUncommitted: boolean;
  readonly evidence: Evidence;
}

/** The band and P0's time follow from the TSO's log alone. The rows can only bear that log out, or fail to. */
export async function judgeWindow(
  court: Court,
  carried: Carried,
  window: DispatchWindow,
  readings: DeltaPRecord | undefined,
): Promise<Carried & { samples: LedgerSample[]; evidence: Evidence }> {
  const { rulebook } = court;
  const { bands, verifier } = bandsOf(rulebook, carried.verifier, window);
  let { lastTold, activation } = carried;
  const samples: LedgerSample[] = [];
  let evidence: Evidence = 'matched';
  for (const [i, tMs] of sampleTimesMs(rulebook, window.startMs).entries()) {
    const { isGap, commitments, joinedW } = window;
    const toldW = (isGap ? readings?.poolW[i] : window.toldW[i]) ?? null;
    const told: Told = {
      tMs,
      toldW,
      commitment: commitments?.[i],
      joinedW: joinedW?.[i],
      hasRows: readings !== undefined,
      isGap,
    };
    const band = bands[i];
    if (band) {
      const hearing = await hear(court, told);
      activation = await follow(court, activation ?? (await begin(court, lastTold, tMs)), told, hearing, band);
      samples.push(sampleOf(rulebook, band, told, hearing, activation, window.referencesW[i] ?? null));
      evidence = weakestEvidence(evidence, hearing.evidence, activation.flaw ? 'disputed' : 'matched');
    } else activation = null;
    if (toldW !== null) lastTold = told;
  }
  return { verifier, lastTold, activation, samples, evidence };
}

/** Null for a sample outside an activation. */
function bandsOf(
  rulebook: Rulebook,
  from: Verifier,
  window: DispatchWindow,
): { bands: (JudgedSample | null)[]; verifier: Verifier } {
  const pending = [...window.setpoints];
  let verifier = from;
  const takeSetpointsUpTo = (tMs: number): void => {
    for (let next = pending[0]; next !== undefined && next[0] <= tMs; pending.shift(), next = pending[0]) {
      verifier = takeSetpoint(verifier, next[0], next[1], termsCovering(window, next));
    }
  };
  const bands = sampleTimesMs(rulebook, window.startMs).map((tMs) => {
    takeSetpointsUpTo(tMs);
    const sample = { tMs, poolW: null, referenceW: null, joinedW: 0, mayBeP0: false };
    const step = takeSample(verifier, sample, rulebook, slowestRampWPerMin(rulebook));
    verifier = step.verifier;
    return step.judged;
  });
  takeSetpointsUpTo(Number.POSITIVE_INFINITY);
  return { bands, verifier };
}

async function hear(
  { store, bsp, rulebook }: Court,
  { tMs, toldW, commitment, joinedW, hasRows, isGap }: Told,
): Promise<Hearing> {
  const [startMs] = await periodAt(store, 'windowMs', tMs);
  const record = hasRows ? await loadWindowRecord(store, bsp, startMs) : undefined;
  const window = record && (await loadAssetWindow(store, bsp, tMs));
  const index = (tMs - startMs) / (window?.sampleMs ?? 1);
  const rowsW = record?.poolW[index] ?? null;
  const sums = isGap ? 'single' : compareLogs(rowsW ?? undefined, toldW ?? undefined);
  if (window === undefined || rowsW !== toldW)
    return { window, rowsW, isBorneOut: false, isUncommitted: false, evidence: sums };
  if (commitment) {
    const isBorneOut =
      commitment === window.commitmentAt(tMs) && (joinedW === undefined || joinedW === record?.joinedW[index]);
    return { window, rowsW, isBorneOut, isUncommitted: !isBorneOut, evidence: isBorneOut ? sums : 'disputed' };
  }
  const isUncommitted = toldW !== null && commitment === null && rulebook.needsCommitment === true;
  return {
    window,
    rowsW,
    isBorneOut: toldW !== null && !isUncommitted,
    isUncommitted,
    evidence: isUncommitted ? 'single' : sums,
  };
}

async function begin(court: Court, p0: Told | null, tMs: number): Promise<Activation> {
  const { staleMs, windowMs, baseline } = court.rulebook;
  const none = { origin: null, membersKnownMs: 0, contractVersion: CONTRACT_VERSION };
  // Else a BSP could keep a P0 that suits it, by telling the TSO nothing more.
  const isOld = p0 === null || tMs - p0.tMs > Math.max(staleMs, windowMs);
  if (isOld || (p0.isGap && baseline === 'forecast')) return { ...none, awaitsOrigin: baseline === 'forecast' };
  const hearing = await hear(court, p0);
  const flaw = hearing.evidence === 'disputed' ? 'disputed' : p0.isGap && 'tso-gap';
  return { ...none, ...originAt(court, hearing, p0.tMs), flaw };
}

function originAt({ store, bsp }: Court, { window, rowsW, isBorneOut }: Hearing, tMs: number): Partial<Activation> {
  if (window === undefined || rowsW === null || !isBorneOut) return {};
  Origin.save(store, bsp, tMs, window.powersAt(tMs));
  return { origin: { tMs, powerW: rowsW }, membersKnownMs: tMs };
}

/** Enters the assets that count for the first time. */
async function follow(
  court: Court,
  activation: Activation,
  told: Told,
  hearing: Hearing,
  band: JudgedSample,
): Promise<Activation> {
  const { store, bsp, rulebook } = court;
  const { window, isBorneOut } = hearing;
  const { tMs } = band;
  if (activation.awaitsOrigin && told.toldW !== null)
    return { ...activation, awaitsOrigin: false, ...originAt(court, hearing, tMs) };
  if (activation.origin === null) return activation;
  if (window === undefined || !isBorneOut) return followUnseen(court, activation, told);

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
async function followUnseen(
  { store, bsp, rulebook }: Court,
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

function sampleOf(
  { baseline }: Rulebook,
  band: JudgedSample,
  { toldW, isGap }: Told,
  { rowsW: poolW, isBorneOut, isUncommitted }: Hearing,
  { origin, flaw }: Activation,
  referenceW: number | null,
): LedgerSample {
  const [isFrozen, originMs] = [baseline === 'frozen', origin?.tMs ?? null];
  const baselineW = isFrozen ? (origin?.powerW ?? null) : referenceW;
  const sample: LedgerSample = {
    ...band,
    poolW,
    baselineW,
    p0Ms: isFrozen ? originMs : null,
    toldW: isGap ? null : toldW,
    originMs,
    ...(isUncommitted && { isUncommitted }),
    tsoGap: isGap ? 'sample' : flaw === 'tso-gap' ? 'p0' : undefined,
  };
  return isBorneOut && poolW !== null && baselineW !== null && origin ? withDelta(sample, poolW - baselineW) : sample;
}
