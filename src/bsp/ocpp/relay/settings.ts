// The back office and the gateway each want meter settings of their own, and the charger has only one of each.

import type { Fields } from '../lenient.js';
import { has, itemsOf, USUAL_MEASURANDS, withPowerLast } from '../metering/measurands.js';
import { settingsShownIn } from './setting-fields.js';

interface SharedSetting {
  /** What the back office has set, or else what the charger had before we changed it. */
  readonly theirs?: string;
  /** What we have put in its place. */
  readonly ours?: string;
  /** With ours in its place, the back office did not get what it asked for. */
  readonly isLeftAlone?: boolean;
}

export type SharedSettings = Readonly<Partial<Record<string, SharedSetting>>>;

/** Stands in for an interval that we changed without being able to read it. */
const UNREAD_INTERVAL_S = 60;

const secondsIn = (value: string | undefined): number | undefined =>
  /^\s*\d+\s*$/.test(value ?? '') ? Number(value) : undefined;

export function withOwnWrite(
  settings: SharedSettings | undefined,
  name: string,
  present: string | undefined,
  value: string,
): SharedSettings {
  const { theirs, ours } = settings?.[name] ?? {};
  return { ...settings, [name]: { theirs: ours === undefined ? (theirs ?? present) : theirs, ours: value } };
}

/** Never slower than the back office wants it. Its 0 means no periodic values at all. */
export function intervalBeside(settings: SharedSettings | undefined, wantedS: number): number {
  return Math.min(wantedS, secondsIn(settings?.intervalS?.theirs) || wantedS);
}

/** What serves both, to be written when the back office asks for `asked`. Undefined where that itself will do. */
export function valueForBoth(settings: SharedSettings | undefined, name: string, asked: string): string | undefined {
  const { theirs, ours } = settings?.[name] ?? {};
  if (ours === undefined) return undefined;
  if (name === 'intervalS') {
    const askedS = secondsIn(asked);
    return askedS === 0 || (askedS ?? 0) > Number(ours) ? ours : undefined;
  }
  const [wanted, former] = [itemsOf(asked), itemsOf(theirs)];
  const lacking = itemsOf(ours).filter((one) => !has(wanted, one) && (!has(former, one) || has(USUAL_MEASURANDS, one)));
  return lacking.length === 0 ? undefined : withPowerLast([...wanted, ...lacking]);
}

/** The least time between two periodic values for the back office. Null where it is to get them all. */
export function thinnedGapMs(settings: SharedSettings | undefined): number | null {
  const [oursS, theirsS = UNREAD_INTERVAL_S] = [
    secondsIn(settings?.intervalS?.ours),
    secondsIn(settings?.intervalS?.theirs),
  ];
  if (oursS === undefined || (theirsS > 0 && theirsS <= oursS)) return null;
  return theirsS === 0 ? Number.POSITIVE_INFINITY : 1_000 * (theirsS - oursS / 2);
}

/** Puts the back office's own values where a message shows ours. Whether it changed any. */
export function showTheirs(settings: SharedSettings | undefined, message: Fields): boolean {
  let hasChanged = false;
  for (const { setting, value, replace } of settingsShownIn(message)) {
    const { theirs, ours } = settings?.[setting] ?? {};
    if (ours === undefined || theirs === undefined || theirs === value) continue;
    replace(theirs);
    hasChanged = true;
  }
  return hasChanged;
}
