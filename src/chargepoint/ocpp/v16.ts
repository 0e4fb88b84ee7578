import { z } from 'zod';
import type { Setting } from '../configuration.js';
import { iso, type OutletState, type Protocol, verdict } from './protocol.js';
import { profileAnswers16 } from './v16-profiles.js';

/** Ids that the charger did not get from this central system. Each connector adds its number. */
const INHERITED_ID = 4_710;
const OWN_ID = 900_000;

const STATUS_NAMES: Readonly<Record<OutletState, string>> = {
  available: 'Available',
  plugged: 'Preparing',
  charging: 'Charging',
  paused: 'SuspendedEVSE',
  full: 'SuspendedEV',
  finishing: 'Finishing',
};

const SETTINGS = new Map<string, Setting>([
  ['MeterValuesSampledData', 'measurands'],
  ['MeterValueSampleInterval', 'intervalS'],
  ['ChargingScheduleAllowedChargingRateUnit', 'rateUnits'],
  ['ChargeProfileMaxStackLevel', 'maxStackLevel'],
  ['ChargingScheduleMaxPeriods', 'maxPeriods'],
]);

const requests = {
  read: z.object({ key: z.array(z.string()).default([...SETTINGS.keys()]) }),
  write: z.object({ key: z.string(), value: z.string() }),
  trigger: z.object({ requestedMessage: z.string(), connectorId: z.int().optional() }),
  start: z.object({ connectorId: z.int().default(1), idTag: z.string() }),
  stop: z.object({ transactionId: z.int() }),
  reset: z.object({ type: z.enum(['Hard', 'Soft']) }),
};

export const ocpp16: Protocol = {
  version: '1.6',

  answers: {
    ...profileAnswers16,
    GetConfiguration(controls, params) {
      const keys = requests.read.parse(params).key;
      const known = [...SETTINGS].filter(([key]) => keys.includes(key));
      return {
        configurationKey: known.map(([key, setting]) => ({
          key,
          readonly: setting !== 'measurands' && setting !== 'intervalS',
          value: controls.readSetting(setting),
        })),
        unknownKey: keys.filter((key) => !SETTINGS.has(key)),
      };
    },
    ChangeConfiguration(controls, params) {
      const { key, value } = requests.write.parse(params);
      const setting = SETTINGS.get(key);
      return { status: setting ? controls.writeSetting(setting, value) : 'NotSupported' };
    },
    TriggerMessage(controls, params) {
      const { requestedMessage, connectorId } = requests.trigger.parse(params);
      return { status: controls.trigger(requestedMessage, connectorId) };
    },
    RemoteStartTransaction(controls, params) {
      const { connectorId, idTag } = requests.start.parse(params);
      return verdict(controls.remoteStart(connectorId, { tag: idTag }));
    },
    RemoteStopTransaction: (controls, params) =>
      verdict(controls.remoteStop(String(requests.stop.parse(params).transactionId))),
    Reset: (controls, params) => verdict(controls.reset(`${requests.reset.parse(params).type}Reset`, false)),
  },

  async boot(call) {
    await call('BootNotification', { chargePointVendor: 'afrr-gateway', chargePointModel: 'simulated' });
  },

  async authorize(call, idTag) {
    return ((await call('Authorize', { idTag })).idTagInfo as { status: string }).status === 'Accepted' ? [] : null;
  },

  async status(call, { connectorId, atMs }, state) {
    await call('StatusNotification', {
      connectorId,
      errorCode: 'NoError',
      status: STATUS_NAMES[state],
      timestamp: iso(atMs),
    });
  },

  async start(call, { moment: { connectorId, atMs, registerWh }, tag: idTag, isInherited }) {
    if (isInherited) return { id: String(INHERITED_ID + connectorId), seqNo: 0 };
    const reply = await call('StartTransaction', { connectorId, idTag, meterStart: registerWh, timestamp: iso(atMs) });
    return { id: String(reply.transactionId), seqNo: 0 };
  },

  async meter(call, { connectorId, atMs }, transaction, values) {
    const sampledValue = values.map(({ measurand, unit, phase, value }) => ({
      measurand,
      unit,
      phase,
      value: String(value),
    }));
    await call('MeterValues', {
      connectorId,
      transactionId: Number(transaction?.id ?? OWN_ID + connectorId),
      meterValue: [{ timestamp: iso(atMs), sampledValue }],
    });
  },

  async stop(call, { moment: { atMs, registerWh }, transaction: { id }, reason }) {
    await call('StopTransaction', { transactionId: Number(id), meterStop: registerWh, timestamp: iso(atMs), reason });
  },
};
