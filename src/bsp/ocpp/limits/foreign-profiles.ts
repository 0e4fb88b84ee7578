import { DAY_MS } from '../../../../chaincode/rules/units.js';
import { capAt, withoutRepeats } from '../../control/caps.js';
import type { Cap } from '../../edge.js';
import { type Fields, fieldsOf, integerOf, keywordOf, listOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { noCapFrom, periodsOf } from './schedule.js';

/** One that an OCPP 2.0.1 charger has listed, or a back office has set. EVSE 0 is the whole station. */
export interface ListedProfile {
  readonly evseId: number;
  readonly profile: Fields;
}

export interface Span {
  readonly fromMs: number;
  readonly untilMs: number;
  /** Of the transaction; null when it is unknown. */
  readonly beganMs: number | null;
  /** How far the charger's clock is ahead. */
  readonly clockErrorMs: number;
}

interface Layer {
  readonly purpose: string;
  readonly stackLevel: number;
  readonly caps: readonly Cap[];
}

/** In 2.1: power that may be drawn besides, and a profile that waits until a driver asks for it. */
const NO_CAP_PURPOSES = ['localgeneration', 'prioritycharging'];
const SESSION_PURPOSES = ['txprofile', 'txdefaultprofile'];

export function stackLevelsOf(listed: readonly ListedProfile[], purpose: string): number[] {
  return listed
    .filter(({ profile }) => keywordOf(profile.chargingProfilePurpose) === purpose.toLowerCase())
    .map(({ profile }) => integerOf(profile.stackLevel) ?? 0);
}

/** The periods of those profiles that ours would outrank. */
function sessionPeriodsIn(listed: readonly ListedProfile[]): Fields[] {
  return listed
    .filter(isOfSession)
    .flatMap(({ profile }) =>
      listOf(fieldsOf(listOf(profile.chargingSchedule)[0]).chargingSchedulePeriod).map(fieldsOf),
    );
}

export function isOfSession({ profile }: Pick<ListedProfile, 'profile'>): boolean {
  return SESSION_PURPOSES.includes(keywordOf(profile.chargingProfilePurpose) ?? '');
}

/** Where others allow fewer than three. Ours must say so too, since a profile that names none allows them all. */
export function mostPhasesUnder(listed: readonly ListedProfile[]): number | undefined {
  const most = Math.min(...sessionPeriodsIn(listed).map(({ numberPhases }) => integerOf(numberPhases) || 3));
  return most < 3 ? Math.max(1, most) : undefined;
}

/** In 2.1 a profile may be a setpoint, or change without being written again. No limit of ours can stay under that. */
export function hasMoreThanLimits(listed: readonly ListedProfile[]): boolean {
  const isDynamic = (one: ListedProfile): boolean =>
    isOfSession(one) && keywordOf(one.profile.chargingProfileKind) === 'dynamic';
  const modes = sessionPeriodsIn(listed).map(({ operationMode }) => keywordOf(operationMode) ?? 'chargingonly');
  return listed.some(isDynamic) || modes.some((mode) => mode !== 'chargingonly');
}

/** What these profiles allow together: the top of each purpose's stack, and of those the least. */
export function capsUnder(listed: readonly ListedProfile[], span: Span): Cap[] {
  const layers = listed
    .map(({ profile }) => layerOf(profile, span))
    .filter(({ purpose }) => !NO_CAP_PURPOSES.includes(purpose))
    .sort((a, b) => b.stackLevel - a.stackLevel);
  const changesMs = layers.flatMap(({ caps }) => caps.map(({ fromMs }) => fromMs));
  const timesMs = [span.fromMs, ...new Set(changesMs.filter((tMs) => tMs > span.fromMs && tMs < span.untilMs))];
  const caps = timesMs.sort((a, b) => a - b).map((fromMs) => capOf(layers, fromMs));
  return withoutRepeats(caps);
}

function capOf(layers: readonly Layer[], fromMs: number): Cap {
  const tops = new Map<string, Cap>();
  for (const { purpose, caps } of layers) {
    const cap = caps.findLast((one) => one.fromMs <= fromMs);
    if (cap && (cap.currentA ?? cap.powerW) !== null && !tops.has(purpose)) tops.set(purpose, cap);
  }
  if (SESSION_PURPOSES.every((purpose) => tops.has(purpose))) tops.delete('txdefaultprofile');
  return leastOf([...tops.values()], fromMs);
}

/** What several schedules allow together. */
export function leastCaps(schedules: readonly (readonly Cap[])[]): Cap[] {
  const timesMs = [...new Set(schedules.flat().map(({ fromMs }) => fromMs))].sort((a, b) => a - b);
  return withoutRepeats(
    timesMs.map((tMs) =>
      leastOf(
        schedules.flatMap((caps) => capAt(caps, tMs) ?? []),
        tMs,
      ),
    ),
  );
}

function leastOf(caps: readonly Cap[], fromMs: number): Cap {
  const least = (unit: 'currentA' | 'powerW'): number | null => {
    const bounds = caps.flatMap((cap) => cap[unit] ?? []);
    return bounds.length === 0 ? null : Math.min(...bounds);
  };
  return { fromMs, currentA: least('currentA'), powerW: least('powerW') };
}

function layerOf(profile: Fields, span: Span): Layer {
  const onOurClock = (stamp: unknown): number | null => {
    const stampMs = parseStamp(stamp);
    return stampMs === null ? null : stampMs - span.clockErrorMs;
  };
  const schedule = fieldsOf(listOf(profile.chargingSchedule)[0]);
  const kind = keywordOf(profile.chargingProfileKind);
  const fixedMs = kind === 'relative' ? null : onOurClock(schedule.startSchedule);
  const startMs = fixedMs ?? span.beganMs ?? span.fromMs;
  const everyMs = keywordOf(profile.recurrencyKind) === 'weekly' ? 7 * DAY_MS : DAY_MS;
  const all = kind === 'recurring' ? recurring(schedule, startMs, everyMs, span) : periodsOf(schedule, startMs);
  const validFromMs = onOurClock(profile.validFrom) ?? 0;
  const validToMs = onOurClock(profile.validTo) ?? Number.POSITIVE_INFINITY;
  const caps = all
    .filter(({ fromMs }) => fromMs < validToMs)
    .map((cap) => ({ ...cap, fromMs: Math.max(cap.fromMs, validFromMs) }));
  return {
    purpose: keywordOf(profile.chargingProfilePurpose) ?? '',
    stackLevel: integerOf(profile.stackLevel) ?? 0,
    caps: [...caps, noCapFrom(validToMs)],
  };
}

function recurring(schedule: Fields, startMs: number, everyMs: number, { fromMs, untilMs }: Span): Cap[] {
  const caps: Cap[] = [];
  for (
    let tMs = startMs + everyMs * Math.max(0, Math.floor((fromMs - startMs) / everyMs));
    tMs < untilMs;
    tMs += everyMs
  )
    caps.push(...periodsOf(schedule, tMs).filter((cap) => cap.fromMs < tMs + everyMs));
  return caps;
}
