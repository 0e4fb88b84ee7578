import { z } from 'zod';
import { bidTermsSchema } from '../../chaincode/rules/bid.js';
import { SECOND_MS } from '../../chaincode/rules/channel.js';
import { publishedPricesSchema } from '../../chaincode/rules/money.js';
import { type VerificationRules, verificationRulesSchema } from '../../chaincode/rules/rulebook.js';
import type { Series } from '../../chaincode/rules/series.js';
import { powerSchema, priceSchema, timeSchema } from '../../chaincode/rules/units.js';
import { InputError, parseInput } from '../runtime/errors.js';

const MAX_SAMPLES = 1_000_000;
/** Every setpoint within the response time is looked at for each sample, so their number is bounded. */
const MAX_SETPOINTS_IN_RESPONSE_TIME = 1_000;
/** Two days. Each second looks back over five minutes of setpoints. */
export const MAX_CHANNEL_SECONDS = 172_800;
const MAX_SAMPLES_PER_ISP = 100_000;

const seriesSchema = z.object({
  version: z.literal(1).optional(),
  rules: verificationRulesSchema,
  bid: bidTermsSchema,
  setpoints: z.array(z.tuple([timeSchema, powerSchema])),
  samples: z.array(z.tuple([timeSchema, powerSchema.nullable(), powerSchema.nullable().optional()])).min(1),
  prices: z.array(publishedPricesSchema.partial().extend({ isp: z.int().min(0) })).default([]),
  bidPrices: z.strictObject({ upCentsPerMWh: priceSchema, downCentsPerMWh: priceSchema }).optional(),
});
type SeriesFile = z.output<typeof seriesSchema>;
export type SeriesInput = z.input<typeof seriesSchema>;

/** Reads the input of `afrr verify`. `rules` take the place of the file's own. */
export function parseSeries(value: unknown, source: string, rules?: VerificationRules): Series {
  const file = rules
    ? { ...parseInput(seriesSchema.omit({ rules: true }), value, source), rules }
    : parseInput(seriesSchema, value, source);
  const fault = faultInSetpoints(file) ?? faultInSamples(file) ?? faultInPrices(file);
  if (fault !== null) throw new InputError(`${source}: ${fault}`);
  const prices = file.prices
    .map(({ isp, upCentsPerMWh = null, downCentsPerMWh = null, ...penalty }) => ({
      isp,
      upCentsPerMWh,
      downCentsPerMWh,
      ...penalty,
    }))
    .sort((a, b) => a.isp - b.isp);
  return { ...file, samples: withGapsAsMissing(file), prices };
}

function faultInSetpoints({ setpoints, bid, rules }: SeriesFile): string | null {
  for (const [i, [tMs, setpointW]] of setpoints.entries()) {
    const place = `setpoints[${i}]`;
    if (tMs <= (setpoints[i - 1]?.[0] ?? -1)) return `${place}: ${tMs} ms is not later than the row before`;
    if (Math.abs(setpointW) > bid.sizeW) return `${place}: ${setpointW} W is beyond the bid of ${bid.sizeW} W`;
    const crowdStartMs = setpoints[i - MAX_SETPOINTS_IN_RESPONSE_TIME]?.[0];
    if (crowdStartMs !== undefined && tMs - crowdStartMs <= rules.responseMs + rules.sampleMs) {
      return `${place}: over ${MAX_SETPOINTS_IN_RESPONSE_TIME} setpoints within one response time and sample`;
    }
  }
  return null;
}

function faultInSamples({ samples, rules }: SeriesFile): string | null {
  if (rules.ispMs / rules.sampleMs > MAX_SAMPLES_PER_ISP) return `rules: over ${MAX_SAMPLES_PER_ISP} samples in an ISP`;
  const firstMs = samples[0]?.[0] ?? 0;
  if (rules.channel && firstMs % SECOND_MS !== 0)
    return `samples[0]: ${firstMs} ms is not a whole second, as a channel needs`;
  if (rules.channel && (samples.at(-1)?.[0] ?? 0) - firstMs >= MAX_CHANNEL_SECONDS * SECOND_MS)
    return `samples: the series spans over ${MAX_CHANNEL_SECONDS} seconds, the most for a channel`;
  for (const [i, [tMs]] of samples.entries()) {
    const place = `samples[${i}]`;
    const steps = (tMs - firstMs) / rules.sampleMs;
    if (tMs <= (samples[i - 1]?.[0] ?? -1)) return `${place}: ${tMs} ms is not later than the row before`;
    if (!Number.isInteger(steps)) return `${place}: ${tMs} ms is off the grid of one sample every ${rules.sampleMs} ms`;
    if (steps >= MAX_SAMPLES) return `${place}: the series spans over ${MAX_SAMPLES} samples`;
  }
  return null;
}

function faultInPrices({ prices }: SeriesFile): string | null {
  const seen = new Set<number>();
  const repeat = prices.findIndex(({ isp }) => seen.size === seen.add(isp).size);
  return repeat < 0 ? null : `prices[${repeat}]: a second price for the same ISP`;
}

/** Leaving a bad sample out must not help: a row that is absent counts as missing. */
function* withGapsAsMissing({ samples, rules }: SeriesFile): Generator<SeriesFile['samples'][number]> {
  let nextMs = samples[0]?.[0] ?? 0;
  for (const sample of samples) {
    for (; nextMs < sample[0]; nextMs += rules.sampleMs) yield [nextMs, null];
    yield sample;
    nextMs += rules.sampleMs;
  }
}
