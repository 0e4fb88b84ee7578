import { z } from 'zod';
import { DIRECTIONS } from '../../../chaincode/rules/bid.js';
import { pricesSchema } from '../../../chaincode/rules/money.js';
import { RESTRICTED_DIRECTIONS } from '../../../chaincode/rules/restriction.js';
import { chartSampleSchema } from '../../report/chart-sample.js';
import { detailsSchema } from '../access/charger-registry.js';
import { TOKEN_ROLES } from '../access/tokens.js';
import { alarmSchema } from '../alarms/alarm.js';
import { FRAME_DIRECTIONS, UPSTREAM_STATES } from '../edge.js';
import { TRIAL_PHASES, type TrialReport } from '../pool/trials/trial-report.js';
import { wishSchema } from '../pool/wish.js';
import { BID_KINDS } from '../tso/bid-kinds.js';
import { recorderStatusSchema } from '../tso/recorder-hook.js';
import { iec104StatusSchema } from '../tso/telecontrol.js';

// What the API answers. The OpenAPI document and the console's types both come from here.
const [figure, text, flag] = [z.number(), z.string(), z.boolean()];
const [maybeFigure, maybeText, maybeFlag] = [figure.nullable(), text.nullable(), flag.nullable()];

export const meSchema = z.object({
  role: z.enum(TOKEN_ROLES),
  chargerId: maybeText,
  bsp: text,
  nowMs: figure,
  isDemo: flag,
  extension: text.optional().describe('Another product whose page the console shows'),
});
export type MeView = z.output<typeof meSchema>;

export const sessionSchema = z.object({
  pluggedMs: figure,
  wish: wishSchema.nullable(),
  needs: z
    .object({
      energyWh: figure,
      departureMs: figure,
      minCurrentA: figure,
      socPct: figure,
      batteryWh: figure,
      isDc: flag,
      discharge: z
        .object({ leastW: figure, mostW: figure, mostChargeW: figure, spareWh: figure, toFullWh: figure })
        .partial(),
    })
    .partial()
    .nullable()
    .describe('What the vehicle itself has asked for'),
  status: z.literal([1, 2, 3, 4]).nullable(),
  statusName: text,
  reason: maybeText.describe('Why it is outside the pool'),
  why: text,
  shortfallWh: maybeFigure.describe('What will be missing at departure even at full power'),
  planW: z.array(figure).nullable().describe('The planned power in this quarter of an hour and the next few'),
  deliveredWh: figure.describe('Through the meter'),
  dischargedWh: figure.describe('Back out through the meter, at our command'),
  whyNoDischarge: maybeText.describe('Null while the car may be discharged, and without consent'),
  lossWh: figure.describe('The part of that which probably did not reach the battery; it is added to the wish'),
  slowLossWh: figure.describe('The part of the loss that full power would not have had'),
  likelyWh: maybeFigure.describe('What the battery will probably take in all, going by earlier sessions'),
  siteLimitW: maybeFigure.describe("What others' profiles on the charger allow now"),
  socPct: maybeFigure,
  limit: z
    .object({ level: figure, powerW: figure, untilMs: figure, isPause: flag })
    .nullable()
    .describe('A negative one discharges'),
});
export type SessionView = z.output<typeof sessionSchema>;

export const connectorSchema = z.object({
  id: figure,
  state: maybeText,
  powerW: maybeFigure.describe('Positive when charging, negative when feeding back; null when unknown'),
  powerSource: maybeText,
  trouble: maybeText.describe('Why a car that is owed energy does not get it, where the gateway may be the cause'),
  session: sessionSchema.nullable(),
});
export type ConnectorView = z.output<typeof connectorSchema>;

export const FITNESSES = ['untested', 'fit', 'unfit'] as const;

export const chargerSchema = z.object({
  id: text,
  online: flag,
  protocol: maybeText,
  model: z.object({ vendor: text, model: text, firmware: text }).nullable(),
  ...detailsSchema.shape,
  relayed: flag.describe('A back office authorises and bills what happens there now'),
  upstreamStatus: z
    .object({
      url: text.describe('The one in use'),
      state: z.enum(UPSTREAM_STATES),
      reason: maybeText,
      sinceMs: figure,
    })
    .nullable()
    .describe('Null where the gateway answers the charger itself, and until the charger has dialled'),
  upstreamChangeWaits: flag.describe('The registered upstream takes effect once no session is running'),
  fitness: z.enum(FITNESSES),
  unfitBecause: maybeText,
  shown: z.object({
    followsLimits: maybeFlag,
    reactionMs: maybeFigure,
    meterIntervalMs: maybeFigure,
    meterErrorPct: maybeFigure,
    limitsExpire: maybeFlag,
    sleptThroughPause: flag,
    pauseEndsTransaction: flag,
    resumesAfterPause: maybeFlag,
    discharges: maybeFlag,
  }),
  writesToday: figure,
  problems: z.array(z.object({ problem: text, count: figure, lastMs: figure })),
  connectors: z.array(connectorSchema),
});
export type ChargerView = z.output<typeof chargerSchema>;

export const chargerPageSchema = z.object({ chargers: z.array(chargerSchema), total: figure, next: maybeText });
export type ChargerPage = z.output<typeof chargerPageSchema>;

export const strangersSchema = z.object({
  chargers: z.array(
    z.object({ id: text, address: text, protocols: z.array(text), sentPassword: flag, lastSeenMs: figure }),
  ),
});

export const traceSchema = z.object({
  frames: z.array(z.object({ number: figure, atMs: figure, direction: z.enum(FRAME_DIRECTIONS), frame: text })),
});

export const trialSchema = z.object({
  phase: z.enum(TRIAL_PHASES),
  fit: maybeFlag,
  reason: maybeText,
  fullW: maybeFigure,
  meterIntervalMs: maybeFigure,
  limitW: maybeFigure,
  limitedW: maybeFigure,
  reactionMs: maybeFigure,
  limitsExpire: maybeFlag,
  resumesAfterPause: maybeFlag,
  meterErrorPct: maybeFigure,
  discharges: maybeFlag,
  dischargedW: maybeFigure,
}) satisfies z.ZodType<TrialReport>;

export const acceptedSchema = z.object({ accepted: flag });

export const powerSchema = z.object({
  points: z.array(
    z
      .tuple([figure, figure, maybeFigure])
      .describe("connectorId, tMs, powerW. It holds until the connector's next point; null without a car or a reading"),
  ),
});
export type PowerView = z.output<typeof powerSchema>;

export const alarmsSchema = z.object({ alarms: z.array(alarmSchema) });
export type AlarmsView = z.output<typeof alarmsSchema>;

export const statusSchema = z.object({
  bsp: text,
  nowMs: figure,
  rulebook: text,
  ispMs: figure,
  released: flag,
  pool: z.object({
    poolW: maybeFigure.describe('Negative when charging'),
    deltaW: maybeFigure,
    roomUpW: figure,
    roomDownW: figure,
    roomDischargeW: figure.describe('Upward, beyond roomUpW'),
    sessions: figure,
    byStatus: z.object({ 1: figure, 2: figure, 3: figure, 4: figure }),
    commandsSent: figure,
  }),
  chargers: z.object({ registered: figure, online: figure, unfit: figure, unknown: figure }),
  upstreams: z
    .record(z.enum(UPSTREAM_STATES), figure)
    .describe('Relayed chargers, by the state of the link to their back office'),
  tso: z.object({
    connected: flag,
    sent: figure,
    received: figure,
    refused: z.record(text, figure),
    silent: flag,
    setpointW: figure,
    lastPrices: z.object({ ...pricesSchema.shape, ispStartMs: figure }).nullable(),
    iec104: iec104StatusSchema.optional(),
    folder: z
      .object({
        fault: maybeText,
        filesSetAside: figure,
        lastSetAside: z.object({ atMs: figure, file: text, reason: text }).nullable(),
      })
      .optional(),
  }),
  ledger: z.object({ pending: figure, refused: figure, fault: maybeText, reconciling: z.boolean() }),
  recorder: recorderStatusSchema.optional(),
  storageFault: maybeText,
  witnesses: z.object({ accepted: figure, refused: figure }),
  restrictions: z.array(
    z.object({
      id: text,
      area: text,
      direction: z.enum(RESTRICTED_DIRECTIONS),
      capW: figure,
      fromMs: figure,
      untilMs: figure,
    }),
  ),
  jobs: z.array(z.object({ name: text, sinceSuccessMs: figure, isStalled: flag, fault: maybeText })),
  alarms: z.array(alarmSchema),
});
export type StatusView = z.output<typeof statusSchema>;

export const samplesSchema = z.object({
  nowMs: figure,
  samples: z.array(chartSampleSchema),
});
export type SamplesView = z.output<typeof samplesSchema>;

const sizingSchema = z.object({
  sizeW: figure,
  roomW: figure,
  baselineW: figure,
  reachW: figure,
  marginW: figure,
  scenario: text,
  expectedArrivals: figure,
  why: text,
});

export const bidsSchema = z.object({
  bids: z.array(
    z.object({
      bidId: text,
      revision: figure,
      ispStartMs: figure,
      kind: z.enum(BID_KINDS),
      direction: z.enum(DIRECTIONS),
      sizeW: figure.describe('0 when withdrawn'),
      rateBpPerMin: maybeFigure,
      priceCentsPerMWh: maybeFigure,
      state: z.enum(['sent', 'accepted', 'refused']),
      refusal: maybeText,
      why: text,
    }),
  ),
  sizings: z.array(
    z.object({ ispStartMs: figure, up: sizingSchema, down: sizingSchema, discharge: sizingSchema.optional() }),
  ),
});
export type BidsView = z.output<typeof bidsSchema>;

export const historySchema = z.object({
  stepMs: maybeFigure.describe('What each point is the mean of; null where they are the samples themselves'),
  samples: z.array(chartSampleSchema),
});

export const timeQuery = z.coerce.number().int().min(0).max(9_999_999_999_999);
