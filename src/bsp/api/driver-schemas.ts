import { z } from 'zod';
import { detailsSchema } from '../access/charger-registry.js';
import { connectorSchema } from './schemas.js';

const [figure, maybeFigure] = [z.number(), z.number().nullable()];

export const preferencesSchema = detailsSchema.pick({ standingWish: true, car: true });

const dischargePayCents = figure.describe('Credit, refill and wear for what was discharged; it is taken off the cost');
const isBilledElsewhere = z.boolean().describe("The charger's back office bills it, so it costs nothing here");

const staySchema = z.object({
  isUsual: z.boolean().describe('Its wish is the standing one, and not one that the driver gave for this stay'),
  costCents: maybeFigure.describe('What its bill would be now; null while it has had no permission, and so gets none'),
  isBilledElsewhere,
  dischargePayCents,
  drawn: z
    .array(z.tuple([figure, maybeFigure]))
    .describe('tMs and powerW since the plug-in; each holds until the next'),
  plan: z
    .object({
      steps: z.array(z.tuple([figure, figure])).describe('tMs and powerW from now on'),
      readyMs: maybeFigure.describe('When the battery will probably have what was asked'),
    })
    .nullable(),
});
export type StayView = z.output<typeof staySchema>;

export const driverSchema = z.object({
  nowMs: figure,
  online: z.boolean(),
  billsEnergy: z.boolean(),
  canDischarge: z.boolean().describe('The owner lets the site export, so a consent can have an effect'),
  wearCentsPerMWh: figure,
  ...preferencesSchema.shape,
  next: z
    .object({ departureMs: figure, energyWh: figure })
    .nullable()
    .describe('What the standing wish gives a car that plugs in now'),
  connectors: z.array(connectorSchema.extend({ earnedCents: figure, stay: staySchema.nullable() })),
  past: z
    .array(z.object({ pluggedMs: figure, leftMs: figure, earnedCents: figure }))
    .describe('The sessions with permission of the last 31 days, latest first'),
});
export type DriverView = z.output<typeof driverSchema>;

const amountsSchema = z.object({ energyWh: figure, costCents: figure, rewardCents: figure });

export const endedSessionsSchema = z.object({
  sessions: z
    .array(
      z.object({
        connectorId: figure,
        driver: z.string(),
        pluggedMs: figure,
        leftMs: figure,
        hadPermission: z.boolean().describe('Only such a session is on the ledger, and billed there'),
        energyWh: maybeFigure,
        dischargedWh: figure,
        dischargePayCents,
        costCents: maybeFigure.describe('Energy and fee; null where the ledger has no bill, or does not answer'),
        isBilledElsewhere,
        rewardCents: maybeFigure,
      }),
    )
    .describe('Latest first'),
  total: amountsSchema.describe('Of what is known'),
  billsEnergy: z.boolean().describe('False where the gateway has no price of energy, so that a cost is only the fee'),
});
export type EndedSessionsView = z.output<typeof endedSessionsSchema>;
