import { z } from 'zod';
import { BASIS_POINTS, HOUR_MS, MAX_POWER_W, powerSchema } from '../../../chaincode/rules/units.js';

export const MOST_STEPS = 100;
export const MOST_PATTERN_HOURS = 8;
export const SETPOINT_SHAPES = ['step', 'ramp'] as const;

const durationSchema = z
  .int()
  .min(0)
  .max(MOST_PATTERN_HOURS * HOUR_MS);
const marginSchema = z
  .int()
  .min(0)
  .max(10 * MAX_POWER_W);

/** The pool has `changeMs` to reach the setpoint, and then holds it. Upward is positive, and 0 is a rest. */
const stepSchema = z.strictObject({ setpointW: powerSchema, changeMs: durationSchema, steadyMs: durationSchema });
export type Step = z.output<typeof stepSchema>;

const limitsSchema = z.strictObject({
  toleranceW: marginSchema.describe('How far a delivery may fall short, and a rest may stray either way'),
  overshootW: marginSchema.describe('How far a delivery may go beyond its setpoint'),
  allowedBp: z.int().min(0).max(BASIS_POINTS).nullable().describe("The share of each step's samples that may miss"),
  allowedSamples: z.int().min(0).nullable().describe('How many samples of the whole pattern may miss'),
});
export type Limits = z.output<typeof limitsSchema>;

export const patternSchema = z.strictObject({
  name: z
    .string()
    .trim()
    .min(1)
    .max(100)
    .regex(/^\P{Cc}*$/u, 'it has a line break or another control character'),
  shape: z.enum(SETPOINT_SHAPES).describe('Whether the setpoint jumps at the start of a change, or moves through it'),
  steps: z
    .array(stepSchema)
    .max(MOST_STEPS)
    .refine((steps) => steps.some(({ setpointW }) => setpointW !== 0), 'no step asks for a delivery')
    .refine((steps) => durationMs(steps) <= MOST_PATTERN_HOURS * HOUR_MS, `they last over ${MOST_PATTERN_HOURS} hours`),
  limits: limitsSchema.refine(
    ({ allowedBp, allowedSamples }) => allowedBp !== null || allowedSamples !== null,
    'give allowedBp or allowedSamples, or nothing could fail',
  ),
});
export type Pattern = z.output<typeof patternSchema>;

/** A step in its place, with times from the pattern's start. */
export interface TimedStep {
  readonly beforeW: number;
  readonly setpointW: number;
  readonly fromMs: number;
  readonly steadyFromMs: number;
  readonly untilMs: number;
}

export function durationMs(steps: readonly Step[]): number {
  return steps.reduce((sumMs, { changeMs, steadyMs }) => sumMs + changeMs + steadyMs, 0);
}

export function timedSteps(steps: readonly Step[]): TimedStep[] {
  return steps.map(({ setpointW, changeMs, steadyMs }, index) => {
    const fromMs = durationMs(steps.slice(0, index));
    const beforeW = steps[index - 1]?.setpointW ?? 0;
    return { beforeW, setpointW, fromMs, steadyFromMs: fromMs + changeMs, untilMs: fromMs + changeMs + steadyMs };
  });
}

/** The most that the pattern asks each way, both positive. */
export function sizesOf(steps: readonly Step[]): { upW: number; downW: number } {
  const setpointsW = steps.map(({ setpointW }) => setpointW);
  return { upW: Math.max(0, ...setpointsW), downW: 0 - Math.min(0, ...setpointsW) };
}

export function setpointIn(step: TimedStep, shape: Pattern['shape'], offsetMs: number): number {
  const { beforeW, setpointW, fromMs, steadyFromMs } = step;
  if (shape === 'step' || offsetMs >= steadyFromMs) return setpointW;
  return Math.round(beforeW + ((setpointW - beforeW) * (offsetMs - fromMs)) / (steadyFromMs - fromMs));
}
