import { z } from 'zod';
import { patternSchema } from './pattern.js';

const sampleSchema = z.tuple([z.number(), z.number().nullable()]).describe('tMs, and poolW with charging negative');
export type RehearsalSample = z.output<typeof sampleSchema>;

const runSchema = z.object({
  startMs: z.number().describe('Of the pattern. Before it the pool may be brought to its baseline'),
  sampleMs: z.number(),
  rulebook: z.string(),
  baselineW: z.number().describe('Fixed before the start; charging is negative'),
  beforeW: z.number().describe("The pool's power when the baseline was fixed"),
  rangeW: z.number().describe('From the least that the pool could then draw to the most'),
  vehicles: z.number(),
  onSimulators: z.number().describe('The vehicles whose charger gave its model as "simulated"'),
});
export type Run = z.output<typeof runSchema>;

const rehearsalSchema = z.object({
  askedMs: z.number(),
  pattern: patternSchema,
  state: z.enum(['waiting', 'running', 'finished', 'aborted']),
  why: z.string().nullable().describe('What it waits for, or why it was aborted'),
  run: runSchema.nullable(),
});
export type Rehearsal = z.output<typeof rehearsalSchema>;

export const rehearsalViewSchema = z.object({
  bsp: z.string(),
  nowMs: z.number(),
  rehearsal: rehearsalSchema.nullable(),
  samples: z.array(sampleSchema),
});
export type RehearsalView = z.output<typeof rehearsalViewSchema>;

export function isUnderWay(rehearsal: Rehearsal | null): rehearsal is Rehearsal & { state: 'waiting' | 'running' } {
  return rehearsal?.state === 'waiting' || rehearsal?.state === 'running';
}
