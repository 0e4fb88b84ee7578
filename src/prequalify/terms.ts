import { z } from 'zod';
import { MAX_POWER_W } from '../../chaincode/rules/units.js';
import {
  MOST_PATTERN_HOURS,
  MOST_STEPS,
  type Pattern,
  patternSchema,
  SETPOINT_SHAPES,
  type Step,
  sizesOf,
} from '../bsp/rehearsal/pattern.js';
import { InputError, parseInput } from '../runtime/errors.js';
import { readJsonFile } from '../runtime/files.js';

export const DIRECTION_CHOICES = ['up', 'down', 'both'] as const;
export const MOST_KW = MAX_POWER_W / 1_000;
export const MOST_SECONDS = 3_600 * MOST_PATTERN_HOURS;
/** Both ways, and with a rest after each, these fit in a pattern. */
export const MOST_DELIVERIES = Math.floor((MOST_STEPS - 1) / 4);
export const MOST_OVERSHOOT_PCT = 1_000;
const MOST_FILE_BYTES = 65_536;

const changeSchema = z.int().min(0).max(MOST_SECONDS);
const steadySchema = changeSchema.min(1);

const termsSchema = z
  .strictObject({
    name: patternSchema.shape.name,
    sizeKw: z.number().min(0.001).max(MOST_KW),
    direction: z.enum(DIRECTION_CHOICES),
    deliveries: z.int().min(1).max(MOST_DELIVERIES),
    changeS: changeSchema,
    steadyS: steadySchema,
    restS: steadySchema,
    steps: z
      .array(
        z.strictObject({ kw: z.number().min(-MOST_KW).max(MOST_KW), changeS: changeSchema, steadyS: steadySchema }),
      )
      .max(MOST_STEPS),
    shape: z.enum(SETPOINT_SHAPES),
    tolerancePct: z.number().min(0).max(100),
    overshootPct: z.number().min(0).max(MOST_OVERSHOOT_PCT),
    allowedPct: z.number().min(0).max(100),
    allowedSamples: z.int().min(0),
  })
  .partial();

/** A pattern as an operator writes it, in a file or as flags of the same names. */
export type Terms = z.output<typeof termsSchema>;
export const TERM_NAMES = termsSchema.keyof().options;

/** No TSO's pattern, and no TSO's limits. */
export const EXAMPLE = {
  sizeKw: 1_000,
  direction: 'up',
  deliveries: 2,
  changeS: 300,
  steadyS: 600,
  restS: 600,
  shape: 'step',
  tolerancePct: 5,
  allowedPct: 5,
} as const satisfies Terms;

const REPLACED_BY_STEPS = ['sizeKw', 'direction', 'deliveries', 'changeS', 'steadyS', 'restS'] as const;

export function readTerms(path: string): Terms {
  return parseInput(termsSchema, readJsonFile(path, MOST_FILE_BYTES), path);
}

/** What the terms leave open is as in the example. */
export function patternOf(terms: Terms): Pattern {
  const clash = terms.steps && REPLACED_BY_STEPS.find((name) => terms[name] !== undefined);
  if (clash)
    throw new InputError(`the pattern lists its steps, so ${clash} would have no effect; leave one of them out`);
  const { shape, tolerancePct, overshootPct = tolerancePct, allowedSamples = null } = { ...EXAMPLE, ...terms };
  const allowedPct = terms.allowedPct ?? (allowedSamples === null ? EXAMPLE.allowedPct : null);
  const steps = (terms.steps ?? deliveriesAndRests(terms)).map(
    ({ kw, changeS, steadyS }): Step => ({
      setpointW: Math.round(1_000 * kw),
      changeMs: 1_000 * changeS,
      steadyMs: 1_000 * steadyS,
    }),
  );
  const { upW, downW } = sizesOf(steps);
  const shareW = (percent: number): number => Math.round((Math.max(upW, downW) * percent) / 100);
  const limits = {
    toleranceW: shareW(tolerancePct),
    overshootW: shareW(overshootPct),
    allowedBp: allowedPct === null ? null : Math.round(100 * allowedPct),
    allowedSamples,
  };
  const name = terms.name ?? (Object.keys(terms).length === 0 ? 'Example' : 'Unnamed');
  return parseInput(patternSchema, { name, shape, steps, limits }, 'the pattern');
}

function deliveriesAndRests(terms: Terms): NonNullable<Terms['steps']> {
  const { sizeKw, direction, deliveries, changeS, steadyS, restS } = { ...EXAMPLE, ...terms };
  const levelsKw = { up: [sizeKw], down: [-sizeKw], both: [sizeKw, -sizeKw] }[direction];
  const round = levelsKw.flatMap((kw) => [
    { kw, changeS, steadyS },
    { kw: 0, changeS, steadyS: restS },
  ]);
  return [{ kw: 0, changeS: 0, steadyS: restS }, ...Array.from({ length: deliveries }, () => round).flat()];
}
