import { between, type Random } from '../runtime/random.js';
import type { CarKind } from './choices.js';

export const NOMINAL_VOLTAGE_V = 230;
export const FLOOR_A = 6;
const MOST_A = 32;
const MOST_ON_ONE_PHASE_W = 7_700;

/** Rising in power. Under the first point the loss stays as it is, and above the last the efficiency does. */
type LossCurve = readonly (readonly [gridW: number, lossW: number])[];

/** How a car's own charger behaves. docs/simulators.md gives the sources. */
export interface OnboardCharger {
  /** The share of the offered current that it draws. */
  readonly uptake: number;
  /** Under this offer it draws nothing. */
  readonly leastA: number;
  /** From an offer to the first current, after plug-in and after every stop. */
  readonly startMs: number;
  readonly rampAPerS: number;
  readonly reactiveVarPerPhase: number;
  readonly losses: LossCurve;
}

/** How a car gives energy back. It starts and ramps as it does when it charges. */
export interface Bidirectional {
  readonly leastW: number;
  readonly mostW: number;
  /** What reaches the grid, of what leaves the battery. */
  readonly efficiency: number;
  /** Its maker's limit. It knows nothing of its driver's. */
  readonly lowestSocPct: number;
}

export interface Car {
  readonly phases: 1 | 3;
  /** The most that charger and cable offer it. */
  readonly maxA: number;
  readonly batteryWh: number;
  /** `phases` and `maxA` then describe the charger's side towards the grid. */
  readonly isDc?: boolean;
  readonly onboard: OnboardCharger;
  readonly bidirectional?: Bidirectional;
}

export const IDEAL_ONBOARD: OnboardCharger = {
  uptake: 1,
  leastA: FLOOR_A,
  startMs: 0,
  rampAPerS: Number.POSITIVE_INFINITY,
  reactiveVarPerPhase: 0,
  losses: [],
};

const curveOf = (efficiencyPctByW: Record<number, number>): LossCurve =>
  Object.entries(efficiencyPctByW).map(([gridW, pct]) => [Number(gridW), (Number(gridW) * (100 - pct)) / 100]);

export const MEASURED_LOSSES = {
  id3: curveOf({ 4500: 94, 11000: 92 }),
  id4: curveOf({ 4500: 85, 11000: 92 }),
  zoeR90: curveOf({ 2000: 71, 4500: 88, 11000: 97 }),
  zoeR110: curveOf({ 2000: 59, 4500: 76, 11000: 88 }),
};
const REACTIVE_SHARE = 0.1;

export function onboardCharger(kind: CarKind, random: Random, isDc = false): OnboardCharger {
  // Drawn for ideal cars too, so that both kinds make the same visits.
  const [isReactive, isLossier] = [random() < REACTIVE_SHARE && !isDc, random() < 0.5];
  const reactiveVar = between(random, 2_400, 4_600);
  const { id3, id4, zoeR90, zoeR110 } = MEASURED_LOSSES;
  const [better, worse] = isReactive ? [zoeR90, zoeR110] : [id3, id4];
  const measured = {
    uptake: between(random, 0.92, 0.98),
    leastA: isReactive ? 7 + Number(reactiveVar > 3_500) : FLOOR_A,
    startMs: Math.round(between(random, 10_000, 40_000)),
    rampAPerS: between(random, 0.2, 4),
    reactiveVarPerPhase: isReactive ? reactiveVar / 3 : 0,
    losses: isLossier ? worse : better,
  };
  if (kind === 'ideal') return IDEAL_ONBOARD;
  return isDc ? { ...measured, uptake: 1 } : measured;
}

/** A car that draws about `powerW` when nothing limits it. */
export function carDrawing(powerW: number, batteryWh: number, onboard: OnboardCharger): Car {
  const phases = powerW > MOST_ON_ONE_PHASE_W ? 3 : 1;
  const amps = Math.hypot(powerW / phases, onboard.reactiveVarPerPhase) / NOMINAL_VOLTAGE_V / onboard.uptake;
  return { phases, maxA: Math.min(MOST_A, Math.max(onboard.leastA, Math.round(amps))), batteryWh, onboard };
}

/** The same car at a DC charger, which draws on three phases and leaves the car's own charger out. */
export function onDc(car: Car): Car {
  return car.isDc
    ? car
    : { ...car, phases: 3, isDc: true, onboard: { ...car.onboard, uptake: 1, reactiveVarPerPhase: 0 } };
}

/** The active power at a line current. */
export function activeW({ phases, onboard }: Car, lineA: number, voltageV: number): number {
  return phases * Math.sqrt(Math.max(0, (lineA * voltageV) ** 2 - onboard.reactiveVarPerPhase ** 2));
}

export function ratedW(car: Car): number {
  return activeW(car, car.maxA * car.onboard.uptake, NOMINAL_VOLTAGE_V);
}

/** What reaches the battery of `gridW`; both are negative in a discharge. */
export function batteryW({ onboard: { losses }, bidirectional }: Car, gridW: number): number {
  if (gridW < 0) return gridW / (bidirectional?.efficiency ?? 1);
  let below: LossCurve[number] | undefined;
  for (const point of losses) {
    const [pointW, lossW] = point;
    if (gridW <= pointW) {
      const slope = below ? (lossW - below[1]) / (pointW - below[0]) : 0;
      return Math.max(0, gridW - lossW + slope * (pointW - gridW));
    }
    below = point;
  }
  return below ? gridW * (1 - below[1] / below[0]) : gridW;
}

export function fullPowerEfficiency(car: Car): number {
  return batteryW(car, ratedW(car)) / ratedW(car);
}
