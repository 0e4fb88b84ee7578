import { z } from 'zod';
import { SECOND_MS, W_PER_KW } from '../../chaincode/rules/channel.js';
import type { VerificationRules } from '../../chaincode/rules/rulebook.js';
import { verifySeries } from '../../chaincode/rules/series.js';
import { BASIS_POINTS, MAX_POWER_W } from '../../chaincode/rules/units.js';
import type { JudgedSample } from '../../chaincode/rules/verifier.js';
import { parseInput } from '../runtime/errors.js';
import { MAX_CHANNEL_SECONDS } from './series-file.js';

const kwSchema = z
  .number()
  .min(-MAX_POWER_W / W_PER_KW)
  .max(MAX_POWER_W / W_PER_KW);

const secondsSchema = z
  .object({
    setpointKw: z.array(kwSchema).min(1).max(MAX_CHANNEL_SECONDS),
    actualKw: z.array(kwSchema.nullable()).max(MAX_CHANNEL_SECONDS),
  })
  .refine(({ setpointKw, actualKw }) => setpointKw.length === actualKw.length, {
    path: ['actualKw'],
    error: 'needs one value for each second of setpointKw',
  });
export type Seconds = z.output<typeof secondsSchema>;

export type ChannelSeries = Record<
  'upperKw' | 'lowerKw' | 'paidUpKw' | 'paidDownKw' | 'penalisedUpKw' | 'penalisedDownKw',
  number[]
>;

/** Whether a file has a value for each second, and not samples with their times. */
export function isBySecond(value: unknown): boolean {
  return typeof value === 'object' && value !== null && ('setpointKw' in value || 'actualKw' in value);
}

export function parseSeconds(value: unknown, source: string): Seconds {
  return parseInput(secondsSchema, value, source);
}

/** The file has no times, so it is taken as one product: the channel is never widened. */
export function verifySeconds({ setpointKw, actualKw }: Seconds, rules: VerificationRules): ChannelSeries {
  const toW = (powerKw: number): number => Math.round(powerKw * W_PER_KW);
  const { samples } = verifySeries({
    rules: { ...rules, sampleMs: SECOND_MS, baseline: 'forecast', channel: { rampOutMs: 0 } },
    bid: { sizeW: MAX_POWER_W, rateBpPerMin: BASIS_POINTS },
    setpoints: setpointKw.map((powerKw, s) => [s * SECOND_MS, toW(powerKw)]),
    samples: actualKw.map((powerKw, s) => [s * SECOND_MS, powerKw === null ? null : toW(powerKw), 0]),
    prices: [],
  });
  return seriesOf(samples, 0, setpointKw.length);
}

/** `samples` are a second apart. A second that lies outside an activation is 0 in every series. */
export function seriesOf(samples: readonly JudgedSample[], fromMs: number, seconds: number): ChannelSeries {
  const column = (powerW: (sample: JudgedSample) => number): number[] => {
    const powersKw = new Array<number>(seconds).fill(0);
    for (const sample of samples) powersKw[(sample.tMs - fromMs) / SECOND_MS] = powerW(sample) / W_PER_KW;
    return powersKw;
  };
  const booked = (field: 'paidW' | 'penalisedW', sign: number): number[] =>
    column(({ booking }) => Math.max(0, sign * (booking?.[field] ?? 0)));
  return {
    upperKw: column(({ upperW }) => upperW),
    lowerKw: column(({ lowerW }) => lowerW),
    paidUpKw: booked('paidW', 1),
    paidDownKw: booked('paidW', -1),
    penalisedUpKw: booked('penalisedW', 1),
    penalisedDownKw: booked('penalisedW', -1),
  };
}
