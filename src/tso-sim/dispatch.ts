import { type BidTerms, type Direction, directionOf, rampWPerMin } from '../../chaincode/rules/bid.js';
import { gateClosesMs, type Rulebook } from '../../chaincode/rules/rulebook.js';
import { clamp, MINUTE_MS, periodStartMs, scaleDown } from '../../chaincode/rules/units.js';

export type TermsAt = (ispStartMs: number, direction: Direction) => BidTerms | undefined;

/**
 * The next setpoint, never beyond the bid. It goes towards `wantedW` at the bid's rate, and down in time for a smaller
 * bid. A channel has the ramp built in, so there it is a step.
 */
export function nextSetpointW(
  previousW: number,
  wantedW: number,
  tMs: number,
  rulebook: Rulebook,
  termsAt: TermsAt,
): number {
  const ispStartMs = periodStartMs(tMs, rulebook.ispMs);
  if (rulebook.channel) {
    const sizeW = (direction: Direction): number => termsAt(ispStartMs, direction)?.sizeW ?? 0;
    return 0 + clamp(wantedW, 0 - sizeW('down'), sizeW('up'));
  }
  const direction = directionOf(previousW) ?? directionOf(wantedW);
  const bid = direction && termsAt(ispStartMs, direction);
  if (!direction || !bid) return 0;

  const stepW = scaleDown(rampWPerMin(bid), rulebook.sampleMs, MINUTE_MS);
  const nextIspMs = ispStartMs + rulebook.ispMs;
  const isNextKnown = tMs > gateClosesMs(rulebook, nextIspMs);
  const nextSizeW = termsAt(nextIspMs, direction)?.sizeW ?? (isNextKnown ? 0 : bid.sizeW);
  // In magnitudes, so a reversal stops at 0 and goes on under the other direction's bid.
  const sign = direction === 'up' ? 1 : -1;
  const goalW = clamp(sign * wantedW, 0, nextSizeW + stepW * Math.floor((nextIspMs - tMs) / rulebook.sampleMs));
  const magnitudeW = Math.min(clamp(goalW, sign * previousW - stepW, sign * previousW + stepW), bid.sizeW);
  return magnitudeW === 0 ? 0 : sign * magnitudeW;
}
