import { z } from 'zod';
import type { AssetDelta } from '../../../chaincode/contract/6-querying/asset-delta.js';
import type { Receipt } from '../../../chaincode/contract/6-querying/queries.js';
import { EVIDENCE_LEVELS, RECORD_KINDS } from '../../../chaincode/contract/core/records.js';
import type { IspSoFar } from '../../audit/isp-summary.js';
import type { AuditResult } from '../../audit/verify/verify-ledger.js';

// What the API answers from the ledger. The types are the contract's, and the compiler holds these to them.
const [figure, text, flag] = [z.number(), z.string(), z.boolean()];
const [maybeFigure, maybeText] = [figure.nullable(), text.nullable()];
const evidence = z.enum(EVIDENCE_LEVELS);
const isTsoAttested = z.literal(false).optional().describe("False where a recorder logged the TSO's side");
const volume = z.object({ upWh: figure, downWh: figure }).optional();

const judgedSchema = z.object({
  bsp: text,
  startMs: figure,
  samples: figure,
  inBand: figure,
  verdict: z.enum(['passed', 'failed']),
  evidence,
  sharesBp: z.record(evidence, figure),
  final: flag,
  closedByTso: flag,
  closed: flag,
  tsoGapWindows: figure,
  contractVersion: figure,
  isTsoAttested,
});

const summarySchema = judgedSchema.extend({
  requestedUpWh: figure,
  requestedDownWh: figure,
  measuredUpWh: figure,
  measuredDownWh: figure,
  settledUpWh: figure,
  settledDownWh: figure,
  penalisedUpWh: figure.optional(),
  penalisedDownWh: figure.optional(),
  penaltyCents: figure.optional().describe('In a channel; it is taken off amountCents already'),
  missing: volume,
  disputed: volume,
  unheard: volume,
  amountCents: maybeFigure.describe('Null while it waits for a price'),
  heldCents: figure,
  forfeitedCents: figure,
  upCentsPerMWh: maybeFigure,
  downCentsPerMWh: maybeFigure,
  isResolved: flag,
  isAmended: flag,
});

export const ispsSchema = z.object({
  isps: z.array(z.union([summarySchema, judgedSchema.extend({ isRunning: z.literal(true) })])),
}) satisfies z.ZodType<{ isps: IspSoFar[] }>;

const recordSchema = z
  .looseObject({ kind: z.enum(RECORD_KINDS), bsp: text, atMs: figure, evidence, logs: z.array(text) })
  .describe('Its other fields depend on its kind; see docs/ledger.md');

export const recordsSchema = z.object({ records: z.array(z.object({ record: recordSchema, text })), hasMore: flag });

const sampleSchema = z.object({
  tMs: figure,
  setpointW: figure,
  poolW: maybeFigure,
  toldW: maybeFigure.describe("The pool's power as the TSO heard it live"),
  baselineW: maybeFigure,
  p0Ms: maybeFigure,
  originMs: maybeFigure,
  deltaW: maybeFigure,
  lowerW: figure,
  upperW: figure,
  toleranceW: figure,
  state: z.enum(['in', 'below', 'above', 'missing']),
  toleratedW: z.tuple([figure, figure]).describe('The band with its tolerance'),
  channelKw: z
    .array(z.tuple([figure, figure]))
    .optional()
    .describe("A channel's edges in each second"),
  booking: z.object({ paidW: figure, penalisedW: figure, accountKws: z.tuple([figure, figure]) }).optional(),
  excessW: figure.optional(),
  isUncommitted: z.literal(true).optional(),
  tsoGap: z.enum(['sample', 'p0']).optional(),
  why: text,
});

export const explanationSchema = z.object({
  bsp: text,
  fromMs: figure,
  untilMs: figure,
  verification: recordSchema,
  energy: recordSchema.nullable(),
  settlement: recordSchema.nullable(),
  unjudged: recordSchema.optional(),
  reasons: z.array(text),
  p0s: z.array(z.object({ tMs: figure, poolW: maybeFigure })),
  samples: z.array(sampleSchema),
  disputes: z.array(
    z.object({
      windowStartMs: figure,
      disputes: z.array(z.tuple([figure, figure, figure]).describe('asset, chargerW, witnessW')),
    }),
  ),
});

const vehicleSchema = z.object({ asset: figure, powerW: figure, p0W: maybeFigure, deltaW: maybeFigure });

export const vehiclesSchema = z.object({ assets: z.array(vehicleSchema) }) satisfies z.ZodType<{
  assets: AssetDelta[];
}>;

export const ownVehiclesSchema = z.object({ assets: z.array(vehicleSchema.extend({ chargerId: maybeText })) });

export const receiptSchema = z.object({
  txId: text,
  digest: text,
  refused: z.array(z.object({ index: figure, reason: text })).optional(),
}) satisfies z.ZodType<Receipt>;

export const auditResultSchema = z.object({
  ok: flag,
  ledger: z.enum(['embedded', 'fabric']),
  entries: figure,
  entriesBefore: figure.describe('Those of them that an earlier check found sound, and that were not read again'),
  transactions: figure,
  genesis: maybeText,
  head: maybeText,
  tso: maybeText,
  isTsoAttested,
  judgedUnderFaultyRules: z.array(z.object({ bsp: text, startMs: figure })),
  fault: maybeText,
}) satisfies z.ZodType<AuditResult>;
