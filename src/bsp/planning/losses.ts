// A car loses some hundreds of watts for as long as it charges, whatever the power, so a slow charge loses more.
// No charger reports it. docs/control.md has the measurements behind both estimates.

const USUAL_STANDING_LOSS_W = 400;
const USUAL_LOSS_SHARE = 0.04;
/** A power is wasteful when it loses this much more of what is drawn than full power does. */
const WASTEFUL_SHARE = 0.03;

/** What reaches the battery of a usual car. Expectations and the driver's figures count with it. */
export function usuallyChargingW(drawW: number): number {
  return afterLoss(drawW, USUAL_STANDING_LOSS_W + USUAL_LOSS_SHARE * Math.abs(drawW));
}

/** What reaches the battery of the lossiest car that is known. The promise counts with it. */
export function surelyChargingW(drawW: number): number {
  const flowW = Math.abs(drawW);
  return afterLoss(drawW, Math.max(820, Math.min(612 + 0.104 * flowW, 915 + 0.037 * flowW), 0.12 * flowW));
}

/** Either way the loss is the battery's: it gets less than is drawn, and gives more than is fed in. */
function afterLoss(drawW: number, lossW: number): number {
  return drawW < 0 ? drawW - lossW : Math.max(0, drawW - lossW);
}

/** The least power that is not wasteful. */
export function thriftyW(fullW: number): number {
  return USUAL_STANDING_LOSS_W / (USUAL_STANDING_LOSS_W / fullW + WASTEFUL_SHARE);
}
