import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { DAY_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { SignalRow } from '../../datasets/index.js';
import { InputError } from '../../runtime/errors.js';
import type { Period } from '../fleet/fleet-plan.js';

export const MOST_DAYS = 32;

/** The whole ISPs that a signal covers. */
export function spanOf(signal: readonly SignalRow[], { ispMs }: Rulebook): Period {
  const [firstMs, lastMs] = [signal[0]?.tMs ?? 0, signal.at(-1)?.tMs ?? 0];
  const stepMs = lastMs - (signal.at(-2)?.tMs ?? lastMs);
  const span = {
    fromMs: periodStartMs(firstMs + ispMs - 1, ispMs),
    untilMs: periodStartMs(lastMs + Math.min(stepMs, ispMs), ispMs),
  };
  if (span.untilMs <= span.fromMs) throw new InputError('--signal: it covers no whole ISP');
  if (span.untilMs - span.fromMs > MOST_DAYS * DAY_MS)
    throw new InputError(`--signal: it spans over ${MOST_DAYS} days; cut it into months, or give --days`);
  return span;
}

/** In whole ISPs. A rest of under half a day goes with the last. */
export function daysOf({ fromMs, untilMs }: Period, { ispMs }: Rulebook): Period[] {
  const count = Math.max(1, Math.round((untilMs - fromMs) / DAY_MS));
  const startOf = (day: number): number => (day === count ? untilMs : periodStartMs(fromMs + day * DAY_MS, ispMs));
  return Array.from({ length: count }, (_, day) => ({ fromMs: startOf(day), untilMs: startOf(day + 1) }));
}

/** Its whole ISPs, again and again. */
export function repeated(signal: readonly SignalRow[], rulebook: Rulebook, days: number): SignalRow[] {
  const { fromMs, untilMs } = spanOf(signal, rulebook);
  const [rows, lengthMs] = [signal.filter(({ tMs }) => tMs >= fromMs && tMs < untilMs), untilMs - fromMs];
  return Array.from({ length: Math.ceil((days * DAY_MS) / lengthMs) }, (_, turn) =>
    rows.map((row) => ({ ...row, tMs: row.tMs + turn * lengthMs })),
  ).flat();
}
