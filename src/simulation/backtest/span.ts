import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { SignalRow } from '../../datasets/index.js';
import { InputError } from '../../runtime/errors.js';

const MAX_SPAN_MS = 32 * 24 * HOUR_MS;

/** The whole ISPs that a signal covers. */
export function spanOf(signal: readonly SignalRow[], { ispMs }: Rulebook): { fromMs: number; untilMs: number } {
  const [firstMs, lastMs] = [signal[0]?.tMs ?? 0, signal.at(-1)?.tMs ?? 0];
  const stepMs = lastMs - (signal.at(-2)?.tMs ?? lastMs);
  const span = {
    fromMs: periodStartMs(firstMs + ispMs - 1, ispMs),
    untilMs: periodStartMs(lastMs + Math.min(stepMs, ispMs), ispMs),
  };
  if (span.untilMs <= span.fromMs) throw new InputError('--signal: it covers no whole ISP');
  if (span.untilMs - span.fromMs > MAX_SPAN_MS)
    throw new InputError('--signal: it spans over 32 days; cut it into months');
  return span;
}
