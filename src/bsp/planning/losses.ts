// A car loses some hundreds of watts for as long as it charges, whatever the power, so a slow charge loses more.
// No charger reports it. docs/control.md has the measurements behind both estimates.

const USUAL_STANDING_LOSS_W = 400;
const USUAL_LOSS_SHARE = 0.04;
/** A power is wasteful when it loses this much more of what is drawn than full power does. */
const WASTEFUL_SHARE = 0.03;

/** What reaches the battery of a usual car. Expectations and the driver's figures count with it. */
export function usuallyChargingW(drawW: number): number {
  return Math.max(0, (1 - USUAL_LOSS_SHARE) * drawW - USUAL_STANDING_LOSS_W);
}

/** What reaches the battery of the lossiest car that is known. The promise counts with it. */
export function surelyChargingW(drawW: number): number {
  const lossW = Math.max(820, Math.min(612 + 0.104 * drawW, 915 + 0.037 * drawW), 0.12 * drawW);
  return Math.max(0, drawW - lossW);
}

/** The least power that is not wasteful. */
export function thriftyW(fullW: number): number {
  return USUAL_STANDING_LOSS_W / (USUAL_STANDING_LOSS_W / fullW + WASTEFUL_SHARE);
}
