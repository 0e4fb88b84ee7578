import { type Car, NOMINAL_VOLTAGE_V } from '../car.js';
import { deliversDc, type Hardware } from '../hardware.js';

/** What the standard assumes of a period without `numberPhases`. */
export const USUAL_PHASES = 3;
const RATED_A = 32;

/** How a connector turns a limit in watts into a current. */
export interface Supply {
  readonly isDc: boolean;
  /** The hardware's own limit. */
  readonly ratedA: number;
  readonly voltageV: number;
  /** The car itself holds a discharge at its watts, on the phases that it has. */
  readonly dischargeWPerA: number;
  phasesFor(numberPhases: number | undefined): number;
}

export function supplyOf(hardware: Hardware, car: Car | undefined): Supply {
  const isDc = deliversDc(hardware) || car?.isDc === true;
  const ratedA = Math.max(RATED_A, car?.maxA ?? 0);
  const dischargeWPerA = (car?.phases ?? USUAL_PHASES) * hardware.voltageV;
  if (isDc || hardware.wattsAsTheyAre)
    return { isDc, ratedA, dischargeWPerA, voltageV: hardware.voltageV, phasesFor: () => car?.phases ?? USUAL_PHASES };
  // It cannot switch phases off, so it spreads the watts over all that the car uses.
  const phasesFor = (numberPhases = USUAL_PHASES): number => Math.max(numberPhases, car?.phases ?? 1);
  return { isDc, ratedA, dischargeWPerA, voltageV: NOMINAL_VOLTAGE_V, phasesFor };
}
