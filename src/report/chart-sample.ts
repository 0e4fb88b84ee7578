import { z } from 'zod';
import { type JudgedSample, toleratedRange } from '../../chaincode/rules/verifier.js';

const maybeW = z.number().nullable();

/** The band's edges and ΔP are null outside an activation. */
export const chartSampleSchema = z
  .tuple([z.number(), z.number(), maybeW, maybeW, maybeW, maybeW])
  .describe('tMs, setpointW, deltaW, the lower and upper edge of the band with its tolerance, poolW');
export type ChartSample = z.output<typeof chartSampleSchema>;

export function chartSampleOf(sample: JudgedSample): ChartSample {
  return [sample.tMs, sample.setpointW, sample.deltaW, ...toleratedRange(sample), sample.poolW];
}
