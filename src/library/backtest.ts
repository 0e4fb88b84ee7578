import { z } from 'zod';
import { RULEBOOKS, type Rulebook, rulebookSchema } from '../../chaincode/rules/rulebook.js';
import { zoneSchema } from '../bsp/access/standing-wish.js';
import { PLAN_NAMES } from '../bsp/planning/plans/names.js';
import { CAR_KINDS, DRIVER_KINDS } from '../chargepoint/choices.js';
import { DEFAULT_ZONE } from '../datasets/options.js';
import { BLOCK_HOURS, CAPACITY_PRICINGS } from '../market/capacity-blocks.js';
import { InputError, parseInput } from '../runtime/errors.js';
import type { BacktestRun } from '../simulation/backtest/result.js';
import { MOST_DAYS } from '../simulation/backtest/span.js';
import { MOST_SESSIONS_PER_DAY, type StudyData, type StudySettings, studyOf } from '../simulation/backtest/study.js';

export interface BacktestOptions extends StudyData, Partial<StudySettings> {
  /** `RULEBOOKS.pilot` without it. */
  readonly rulebook?: Rulebook;
  /** From 0 to 1. */
  readonly onProgress?: (share: number) => void;
}

export interface BacktestResult extends BacktestRun {
  /** What was invented or assumed, in sentences. */
  readonly assumptions: string[];
}

const settingsSchema = z.strictObject({
  rulebook: rulebookSchema.default(RULEBOOKS.pilot),
  sessionsPerDay: z.number().positive().max(MOST_SESSIONS_PER_DAY).optional(),
  days: z.int().min(1).max(MOST_DAYS).optional(),
  repeatSignal: z.boolean().optional(),
  capacityBlockH: z.literal(BLOCK_HOURS).optional(),
  capacityPricing: z.enum(CAPACITY_PRICINGS).optional(),
  drivers: z.enum(DRIVER_KINDS).optional(),
  cars: z.enum(CAR_KINDS).default('measured'),
  v2gPct: z.number().min(0).max(100).optional(),
  callAllBids: z.boolean().optional(),
  plan: z.enum(PLAN_NAMES).default('flexible'),
  meritOffsetMw: z.number().min(0).default(0),
  meterIntervalS: z.int().min(1).max(60).default(15),
  riskPct: z.number().min(0.01).max(50).optional(),
  energyEurPerMwh: z.number().min(0).optional(),
  households: z.number().positive().default(1),
  areaLimitKw: z.number().min(0).optional(),
  exportLimitKw: z.number().min(0).optional(),
  forecastKw: z.number().min(0).optional(),
  fault: z.literal('ignore-activation').optional(),
  seed: z.int().min(0).default(1),
  zone: zoneSchema.default(DEFAULT_ZONE),
});

/** As `afrr backtest`, with rows in place of files. It runs in threads of its own. */
export async function backtest(options: BacktestOptions = {}): Promise<BacktestResult> {
  const {
    signal,
    sessions,
    prices,
    userPower,
    energyPrices,
    load,
    capacityPrices,
    onProgress = () => {},
    ...rest
  } = options;
  const data = { signal, sessions, prices, userPower, energyPrices, load, capacityPrices };
  for (const [name, rows] of Object.entries(data))
    if (rows !== undefined && !(Array.isArray(rows) && rows.length > 0))
      throw new InputError(`backtest: ${name}: must be the rows that a reader gave, and not empty`);
  const { rulebook, ...settings } = parseInput(settingsSchema, rest, 'backtest');
  const { input, assumptions } = studyOf(data, rulebook, settings);
  const { backtest: run } = await import('../simulation/backtest/index.js');
  return { ...(await run(input, onProgress)), assumptions };
}
