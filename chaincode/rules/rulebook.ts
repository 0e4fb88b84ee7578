import { z } from 'zod';
import {
  BASIS_POINTS,
  DAY_MS,
  HOUR_MS,
  MAX_POWER_W,
  MAX_RATE_BP_PER_MIN,
  MINUTE_MS,
  priceSchema,
  scaleDown,
} from './units.js';

export const MAX_WINDOWS_PER_ISP = 90;
export const MAX_SAMPLES_PER_WINDOW = 60;
export const MAX_BIDS_PER_DIRECTION = 4;

const durationSchema = z.int().min(0).max(DAY_MS);
const shareSchema = z.int().min(0).max(BASIS_POINTS);
const sizeSchema = z.int().min(1).max(MAX_POWER_W);
export const rateSchema = z.int().min(1).max(MAX_RATE_BP_PER_MIN);

/** Whole seconds, and so many that a mean of kW over them is whole in W. */
const CHANNEL_SAMPLES_MS = [1_000, 2_000, 4_000, 5_000, 10_000];

const channelTermsSchema = z.strictObject({
  /** How long a setpoint may run on into the next ISP under the old bids, while the channel holds 0. */
  rampOutMs: durationSchema.multipleOf(1_000),
  /** For an ISP that has no penalty price of its own. Without either, it is the size of the energy's price. */
  penaltyCentsPerMWh: priceSchema.min(0).optional(),
});

/** The part of a rulebook that judging and settling a series needs. */
const verificationFields = z.strictObject({
  sampleMs: durationSchema.min(1),
  ispMs: durationSchema.min(1),
  responseMs: durationSchema,
  toleranceBp: shareSchema,
  minToleranceW: z.int().min(0).max(MAX_POWER_W).default(0),
  passBp: shareSchema,
  baseline: z.enum(['frozen', 'forecast']),
  settledVolume: z.enum(['measured', 'setpoint']),
  missingPrice: z.enum(['unsettled', 'last-known']).default('unsettled'),
  /** With it the band is the German channel. Without it the band follows from the bid's ramp. */
  channel: channelTermsSchema.optional(),
});
export type VerificationRules = z.output<typeof verificationFields>;

function checkChannel({ channel, sampleMs, ispMs, settledVolume }: VerificationRules, context: z.RefinementCtx): void {
  if (channel === undefined) return;
  const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', message, path });
  if (!CHANNEL_SAMPLES_MS.includes(sampleMs))
    refuse(`must be one of ${CHANNEL_SAMPLES_MS.join(', ')} with a channel`, 'sampleMs');
  if (settledVolume !== 'measured') refuse('must be measured with a channel', 'settledVolume');
  if (channel.rampOutMs >= ispMs) refuse('must be shorter than an ISP', 'channel', 'rampOutMs');
}

export const verificationRulesSchema = verificationFields.superRefine(checkChannel);

export const rulebookSchema = verificationFields
  .extend({
    name: z.string().min(1).max(40),
    windowMs: durationSchema.min(1),
    minBidW: sizeSchema,
    maxBidW: sizeSchema,
    bidStepW: sizeSchema,
    minRateBpPerMin: rateSchema,
    gateClosureMs: durationSchema,
    staleMs: durationSchema,
    maxStaleBp: shareSchema,
    referenceLeadMs: durationSchema,
    closeAfterMs: durationSchema,
    minMatchedBp: shareSchema.default(0),
    witnessSkewMs: durationSchema.default(5_000),
    witnessEventSkewMs: durationSchema.default(2 * MINUTE_MS),
    witnessToleranceBp: shareSchema.default(500),
    witnessToleranceW: z.int().min(0).max(MAX_POWER_W).default(200),
    // These have no defaults, so that a rulebook without them is stored as it was given.
    needsCommitment: z.boolean().optional(),
    failedPay: z.enum(['full', 'nothing']).optional(),
    disputedPay: z.enum(['paid', 'held']).optional(),
    bidsPerDirection: z.int().min(1).max(MAX_BIDS_PER_DIRECTION).optional(),
  })
  .superRefine(checkChannel)
  .refine((book) => book.windowMs % book.sampleMs === 0 && book.windowMs / book.sampleMs <= MAX_SAMPLES_PER_WINDOW, {
    path: ['windowMs'],
    error: `must be 1 to ${MAX_SAMPLES_PER_WINDOW} whole samples`,
  })
  .refine((book) => book.ispMs % book.windowMs === 0 && book.ispMs / book.windowMs <= MAX_WINDOWS_PER_ISP, {
    path: ['ispMs'],
    error: `must be 1 to ${MAX_WINDOWS_PER_ISP} whole windows`,
  });
export type Rulebook = z.output<typeof rulebookSchema>;

const pilot: Rulebook = rulebookSchema.parse({
  name: 'pilot',
  ispMs: 15 * MINUTE_MS,
  sampleMs: 4_000,
  windowMs: 20_000,
  responseMs: 30_000,
  toleranceBp: 500,
  minToleranceW: 0,
  passBp: 9_500,
  baseline: 'frozen',
  settledVolume: 'measured',
  missingPrice: 'unsettled',
  minBidW: 1_000_000,
  maxBidW: MAX_POWER_W,
  bidStepW: 1_000_000,
  minRateBpPerMin: 700,
  gateClosureMs: 30 * MINUTE_MS,
  staleMs: 90_000,
  maxStaleBp: 1_000,
  referenceLeadMs: MINUTE_MS,
  closeAfterMs: 6 * HOUR_MS,
  needsCommitment: true,
  failedPay: 'nothing',
  disputedPay: 'held',
  bidsPerDirection: 2,
});

export const RULEBOOK_NAMES = ['pilot', 'nl-2026', 'de-2021', 'lab'] as const;
export type RulebookName = (typeof RULEBOOK_NAMES)[number];

export const RULEBOOKS: Readonly<Record<RulebookName, Rulebook>> = {
  pilot,
  'nl-2026': {
    ...pilot,
    name: 'nl-2026',
    maxBidW: 999_000_000,
    minRateBpPerMin: 2_000,
    gateClosureMs: 25 * MINUTE_MS,
    baseline: 'forecast',
    settledVolume: 'setpoint',
    missingPrice: 'last-known',
  },
  'de-2021': {
    ...pilot,
    name: 'de-2021',
    minRateBpPerMin: 2_000,
    gateClosureMs: 25 * MINUTE_MS,
    baseline: 'forecast',
    missingPrice: 'last-known',
    // The penalty takes the place of a forfeit.
    failedPay: 'full',
    channel: { rampOutMs: 5 * MINUTE_MS },
  },
  lab: {
    ...pilot,
    name: 'lab',
    ispMs: MINUTE_MS,
    minToleranceW: 700,
    minBidW: 2_000,
    bidStepW: 1,
    minRateBpPerMin: BASIS_POINTS,
    gateClosureMs: 10_000,
    closeAfterMs: 5 * MINUTE_MS,
    bidsPerDirection: 1,
  },
};

/** The size may be an estimate, and so not whole. */
export function toleranceW(rules: VerificationRules, sizeW: number): number {
  return Math.max(scaleDown(Math.floor(sizeW), rules.toleranceBp, BASIS_POINTS), rules.minToleranceW);
}

/** How many bids a BSP may have in one ISP and direction. */
export function mostBidsUnder({ bidsPerDirection = 1 }: Rulebook): number {
  return bidsPerDirection;
}

/** The last moment at which the TSO takes, changes or drops a bid for this ISP. */
export function gateClosesMs(rulebook: Rulebook, ispStartMs: number): number {
  return ispStartMs - rulebook.gateClosureMs;
}

export function sampleTimesMs(rulebook: Rulebook, windowStartMs: number): number[] {
  return Array.from({ length: rulebook.windowMs / rulebook.sampleMs }, (_, i) => windowStartMs + i * rulebook.sampleMs);
}
