import { type Fields, fieldsOf, integerOf, keywordOf, listOf, numberOf } from '../lenient.js';
import { parseStamp } from './charger-clock.js';

export type Quantity = 'powerW' | 'exportW' | 'energyWh' | 'exportWh' | 'currentA' | 'exportA' | 'voltageV' | 'socPct';

/** One usable value, in the unit that its quantity names. */
export interface Sample {
  readonly stampMs: number | null;
  readonly quantity: Quantity;
  /** 1 to 3, or 0 for the whole connector. */
  readonly line: number;
  readonly isAtOutlet: boolean;
  readonly value: number;
}

const QUANTITIES = new Map<string, Quantity>([
  ['power.active.import', 'powerW'],
  ['power.active.export', 'exportW'],
  ['energy.active.import.register', 'energyWh'],
  ['energy.active.export.register', 'exportWh'],
  ['current.import', 'currentA'],
  ['current.export', 'exportA'],
  ['voltage', 'voltageV'],
  ['soc', 'socPct'],
]);

// 2.0.1 fills in Wh as the default unit of anything.
const POWER_FACTORS = new Map(Object.entries({ w: 1, kw: 1_000, wh: 1 }));
const ENERGY_FACTORS = new Map(Object.entries({ wh: 1, kwh: 1_000 }));
const CURRENT_FACTORS = new Map(Object.entries({ a: 1, amp: 1, wh: 1 }));

/** Any other unit makes the value unusable. No unit means the base unit. */
const UNIT_FACTORS: Readonly<Record<Quantity, ReadonlyMap<string, number>>> = {
  powerW: POWER_FACTORS,
  exportW: POWER_FACTORS,
  energyWh: ENERGY_FACTORS,
  exportWh: ENERGY_FACTORS,
  currentA: CURRENT_FACTORS,
  exportA: CURRENT_FACTORS,
  voltageV: new Map(Object.entries({ v: 1, volt: 1, wh: 1 })),
  socPct: new Map(Object.entries({ percent: 1, '%': 1, wh: 1 })),
};

/** Neutral and line-to-line values are left out: they must never be added to the lines. */
const LINES = new Map(Object.entries({ l1: 1, l2: 2, l3: 3, 'l1-n': 1, 'l2-n': 2, 'l3-n': 3 }));

/** Reads the `meterValue` of any OCPP version, skipping what is unusable one value at a time. */
export function readSamples(meterValue: unknown): Sample[] {
  const samples: Sample[] = [];
  for (const entry of listOf(meterValue).map(fieldsOf)) {
    const stampMs = parseStamp(entry.timestamp);
    for (const sampled of listOf(entry.sampledValue)) {
      const sample = readSample(fieldsOf(sampled), stampMs);
      if (sample) samples.push(sample);
    }
  }
  return samples;
}

function readSample(sampled: Fields, stampMs: number | null): Sample | null {
  const quantity = QUANTITIES.get(keywordOf(sampled.measurand) ?? 'energy.active.import.register');
  const value = numberOf(sampled.value);
  if (quantity === undefined || value === undefined || keywordOf(sampled.format) === 'signeddata') return null;
  // Some chargers repeat the session's opening value in every message.
  if (UNIT_FACTORS[quantity] === ENERGY_FACTORS && keywordOf(sampled.context) === 'transaction.begin') return null;

  const unitOfMeasure = fieldsOf(sampled.unitOfMeasure);
  const unit = keywordOf(sampled.unit ?? unitOfMeasure.unit);
  const factor = unit === undefined ? 1 : UNIT_FACTORS[quantity].get(unit);
  const phase = keywordOf(sampled.phase);
  const line = phase === undefined ? 0 : LINES.get(phase);
  if (factor === undefined || line === undefined) return null;
  const isAtOutlet = quantity === 'socPct' || (keywordOf(sampled.location) ?? 'outlet') === 'outlet';
  const scaled = value * factor * 10 ** (integerOf(unitOfMeasure.multiplier) ?? 0);
  return Number.isFinite(scaled) ? { stampMs, quantity, line, isAtOutlet, value: scaled } : null;
}
