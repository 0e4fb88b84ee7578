import { z } from 'zod';
import { iso, type OutletState, type Protocol, type Setting, scheduleSchema, verdict } from './protocol.js';

const STATUS_NAMES: Readonly<Record<OutletState, string>> = {
  available: 'Available',
  plugged: 'Preparing',
  charging: 'Charging',
  paused: 'SuspendedEVSE',
  full: 'SuspendedEV',
};

const SETTINGS = new Map<string, Setting>([
  ['MeterValuesSampledData', 'measurands'],
  ['MeterValueSampleInterval', 'intervalS'],
  ['ChargingScheduleAllowedChargingRateUnit', 'rateUnits'],
]);

const requests = {
  setProfile: z.object({
    connectorId: z.int(),
    csChargingProfiles: z.object({
      chargingProfileId: z.int(),
      transactionId: z.int().optional(),
      chargingSchedule: scheduleSchema,
    }),
  }),
  clearProfile: z.object({ id: z.int().optional() }),
  read: z.object({ key: z.array(z.string()).default([...SETTINGS.keys()]) }),
  write: z.object({ key: z.string(), value: z.string() }),
  trigger: z.object({ requestedMessage: z.string(), connectorId: z.int().optional() }),
  start: z.object({ connectorId: z.int().default(1), idTag: z.string() }),
  stop: z.object({ transactionId: z.int() }),
};

export const ocpp16: Protocol = {
  name: 'ocpp1.6',

  answers: {
    SetChargingProfile(controls, params) {
      const { connectorId, csChargingProfiles: profile } = requests.setProfile.parse(params);
      const transactionId = profile.transactionId?.toString();
      return verdict(
        controls.setProfile({
          id: profile.chargingProfileId,
          connectorId,
          transactionId,
          schedule: profile.chargingSchedule,
        }),
      );
    },
    ClearChargingProfile: (controls, params) =>
      verdict(controls.clearProfile(requests.clearProfile.parse(params).id), 'Unknown'),
    GetConfiguration(controls, params) {
      const keys = requests.read.parse(params).key;
      const known = [...SETTINGS].filter(([key]) => keys.includes(key));
      return {
        configurationKey: known.map(([key, setting]) => ({
          key,
          readonly: setting === 'rateUnits',
          value: controls.readSetting(setting),
        })),
        unknownKey: keys.filter((key) => !SETTINGS.has(key)),
      };
    },
    ChangeConfiguration(controls, params) {
      const { key, value } = requests.write.parse(params);
      const setting = SETTINGS.get(key);
      return setting ? verdict(controls.writeSetting(setting, value)) : { status: 'NotSupported' };
    },
    TriggerMessage(controls, params) {
      const { requestedMessage, connectorId } = requests.trigger.parse(params);
      return verdict(controls.trigger(requestedMessage, connectorId), 'NotImplemented');
    },
    RemoteStartTransaction(controls, params) {
      const { connectorId, idTag } = requests.start.parse(params);
      return verdict(controls.remoteStart(connectorId, idTag));
    },
    RemoteStopTransaction: (controls, params) =>
      verdict(controls.remoteStop(String(requests.stop.parse(params).transactionId))),
  },

  async boot(call) {
    await call('BootNotification', { chargePointVendor: 'afrr-gateway', chargePointModel: 'simulated' });
  },

  async authorize(call, idTag) {
    return ((await call('Authorize', { idTag })).idTagInfo as { status: string }).status === 'Accepted';
  },

  async status(call, { connectorId, atMs }, state) {
    await call('StatusNotification', {
      connectorId,
      errorCode: 'NoError',
      status: STATUS_NAMES[state],
      timestamp: iso(atMs),
    });
  },

  async start(call, { connectorId, atMs, registerWh }, idTag) {
    const reply = await call('StartTransaction', { connectorId, idTag, meterStart: registerWh, timestamp: iso(atMs) });
    return { id: String(reply.transactionId), seqNo: 0 };
  },

  async meter(call, { connectorId, atMs }, { id }, values) {
    const sampledValue = values.map(({ measurand, unit, phase, value }) => ({
      measurand,
      unit,
      phase,
      value: String(value),
    }));
    await call('MeterValues', {
      connectorId,
      transactionId: Number(id),
      meterValue: [{ timestamp: iso(atMs), sampledValue }],
    });
  },

  async stop(call, { atMs, registerWh }, { id }) {
    await call('StopTransaction', { transactionId: Number(id), meterStop: registerWh, timestamp: iso(atMs) });
  },
};
