import { z } from 'zod';
import type { Controls, OutletState, Protocol } from './protocol.js';

const STATUS_NAMES: Readonly<Record<OutletState, string>> = {
  available: 'Available',
  charging: 'Charging',
  paused: 'SuspendedEVSE',
  full: 'SuspendedEV',
};

const profileSchema = z.object({
  csChargingProfiles: z.object({
    chargingProfileId: z.int(),
    transactionId: z.int().optional(),
    chargingSchedule: z.object({
      startSchedule: z.iso.datetime(),
      duration: z.int().optional(),
      chargingRateUnit: z.enum(['A', 'W']),
      chargingSchedulePeriod: z.tuple([z.object({ limit: z.number() })]),
    }),
  }),
});

const iso = (atMs: number): string => new Date(atMs).toISOString();
const verdict = (isAccepted: boolean, refusal = 'Rejected'): object => ({ status: isAccepted ? 'Accepted' : refusal });

const ANSWERS: Readonly<Record<string, (controls: Controls, params: unknown) => object>> = {
  SetChargingProfile(controls, params) {
    const {
      chargingProfileId,
      transactionId,
      chargingSchedule: schedule,
    } = profileSchema.parse(params).csChargingProfiles;
    return verdict(
      controls.setProfile({
        id: chargingProfileId,
        transactionId: transactionId?.toString() ?? null,
        limit: schedule.chargingSchedulePeriod[0].limit,
        unit: schedule.chargingRateUnit,
        untilMs: Date.parse(schedule.startSchedule) + 1_000 * (schedule.duration ?? Number.POSITIVE_INFINITY),
      }),
    );
  },
  ClearChargingProfile: (controls, params) =>
    verdict(controls.clearProfile(z.object({ id: z.int().optional() }).parse(params).id), 'Unknown'),
  ChangeConfiguration(controls, params) {
    const { key, value } = z.object({ key: z.string(), value: z.string() }).parse(params);
    if (key === 'MeterValueSampleInterval') return verdict(controls.setMeterInterval(Number(value)));
    return key === 'MeterValuesSampledData'
      ? verdict(controls.setMeasurands(value.split(',')))
      : { status: 'NotSupported' };
  },
  TriggerMessage(controls, params) {
    const { requestedMessage } = z.object({ requestedMessage: z.string() }).parse(params);
    if (requestedMessage === 'StatusNotification') return verdict(controls.trigger('status'));
    return requestedMessage === 'MeterValues' ? verdict(controls.trigger('meter')) : { status: 'NotImplemented' };
  },
};

export const ocpp16: Protocol = {
  name: 'ocpp1.6',

  answer: (controls, action, params) =>
    Object.hasOwn(ANSWERS, action) ? ANSWERS[action]?.(controls, params) : undefined,

  async boot(call) {
    await call('BootNotification', { chargePointVendor: 'afrr-gateway', chargePointModel: 'simulated' });
  },

  async status(call, state, atMs) {
    await call('StatusNotification', {
      connectorId: 1,
      errorCode: 'NoError',
      status: STATUS_NAMES[state],
      timestamp: iso(atMs),
    });
  },

  async start(call, { atMs, registerWh }) {
    const reply = await call('StartTransaction', {
      connectorId: 1,
      idTag: 'SIMULATED',
      meterStart: registerWh,
      timestamp: iso(atMs),
    });
    return String(reply.transactionId);
  },

  async meter(call, { transactionId, atMs }, { powerW, registerWh, linesA }, measurands) {
    const sampledValue = [
      { measurand: 'Power.Active.Import', unit: 'W', value: String(powerW) },
      { measurand: 'Energy.Active.Import.Register', unit: 'Wh', value: String(registerWh) },
      ...linesA.map((amps, i) => ({ measurand: 'Current.Import', unit: 'A', phase: `L${i + 1}`, value: String(amps) })),
    ].filter(({ measurand }) => measurands.includes(measurand));
    const meterValue = [{ timestamp: iso(atMs), sampledValue }];
    await call('MeterValues', { connectorId: 1, transactionId: Number(transactionId), meterValue });
  },

  async stop(call, { transactionId, atMs, registerWh }) {
    const stop = {
      transactionId: Number(transactionId),
      meterStop: registerWh,
      timestamp: iso(atMs),
      reason: 'EVDisconnected',
    };
    await call('StopTransaction', stop);
  },
};
