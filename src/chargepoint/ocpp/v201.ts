import { z } from 'zod';
import { ratedW } from '../car.js';
import type { Visit } from '../visit.js';
import {
  type Call,
  iso,
  type OutletState,
  type Protocol,
  type Setting,
  scheduleSchema,
  type Transaction,
  verdict,
} from './protocol.js';

const CHARGING_STATES: Readonly<Record<OutletState, string>> = {
  available: 'Idle',
  plugged: 'EVConnected',
  charging: 'Charging',
  paused: 'SuspendedEVSE',
  full: 'SuspendedEV',
};

const SETTINGS = new Map<string, Setting>([
  ['SampledDataCtrlr.TxUpdatedMeasurands', 'measurands'],
  ['SampledDataCtrlr.TxUpdatedInterval', 'intervalS'],
  ['SmartChargingCtrlr.RateUnit', 'rateUnits'],
]);

const BATTERY_VOLTAGE_V = 400;

const named = z.object({ name: z.string() });
const variableSchema = z.object({ component: named, variable: named });
const requests = {
  setProfile: z.object({
    evseId: z.int(),
    chargingProfile: z.object({
      id: z.int(),
      transactionId: z.string().optional(),
      chargingSchedule: z.tuple([scheduleSchema]),
    }),
  }),
  clearProfile: z.object({ chargingProfileId: z.int().optional() }),
  read: z.object({ getVariableData: z.array(variableSchema) }),
  write: z.object({ setVariableData: z.array(variableSchema.extend({ attributeValue: z.string() })) }),
  trigger: z.object({ requestedMessage: z.string(), evse: z.object({ id: z.int() }).optional() }),
  start: z.object({ evseId: z.int().default(1), idToken: z.object({ idToken: z.string() }) }),
  stop: z.object({ transactionId: z.string() }),
};

const settingOf = ({ component, variable }: z.output<typeof variableSchema>): Setting | undefined =>
  SETTINGS.get(`${component.name}.${variable.name}`);

/** As the standard allows, only a transaction's first event names the EVSE. */
function event(
  call: Call,
  transaction: Transaction,
  atMs: number,
  eventType: string,
  triggerReason: string,
  more: object,
  chargingState?: string,
): Promise<unknown> {
  const transactionInfo = { transactionId: transaction.id, chargingState };
  return call('TransactionEvent', {
    eventType,
    timestamp: iso(atMs),
    triggerReason,
    seqNo: transaction.seqNo++,
    transactionInfo,
    ...more,
  });
}

function dcNeeds({ car, startWh, energyWh, statedDepartureMs }: Visit): object {
  const dcChargingParameters = {
    evMaxCurrent: Math.round(ratedW(car) / BATTERY_VOLTAGE_V),
    evMaxVoltage: BATTERY_VOLTAGE_V,
    energyAmount: energyWh,
    stateOfCharge: Math.round((100 * startWh) / car.batteryWh),
  };
  return { requestedEnergyTransfer: 'DC', departureTime: iso(statedDepartureMs), dcChargingParameters };
}

export const ocpp201: Protocol = {
  name: 'ocpp2.0.1',

  answers: {
    SetChargingProfile(controls, params) {
      const { evseId, chargingProfile: profile } = requests.setProfile.parse(params);
      const { id, transactionId, chargingSchedule } = profile;
      return verdict(controls.setProfile({ id, connectorId: evseId, transactionId, schedule: chargingSchedule[0] }));
    },
    ClearChargingProfile: (controls, params) =>
      verdict(controls.clearProfile(requests.clearProfile.parse(params).chargingProfileId), 'Unknown'),
    GetVariables: (controls, params) => ({
      getVariableResult: requests.read.parse(params).getVariableData.map((asked) => {
        const setting = settingOf(asked);
        return {
          ...asked,
          attributeStatus: setting ? 'Accepted' : 'UnknownVariable',
          attributeValue: setting && controls.readSetting(setting),
        };
      }),
    }),
    SetVariables: (controls, params) => ({
      setVariableResult: requests.write.parse(params).setVariableData.map(({ attributeValue, ...asked }) => {
        const setting = settingOf(asked);
        return {
          ...asked,
          attributeStatus: setting ? verdict(controls.writeSetting(setting, attributeValue)).status : 'UnknownVariable',
        };
      }),
    }),
    TriggerMessage(controls, params) {
      const { requestedMessage, evse } = requests.trigger.parse(params);
      return verdict(
        controls.trigger(requestedMessage === 'TransactionEvent' ? 'MeterValues' : requestedMessage, evse?.id),
        'NotImplemented',
      );
    },
    RequestStartTransaction(controls, params) {
      const { evseId, idToken } = requests.start.parse(params);
      return verdict(controls.remoteStart(evseId, idToken.idToken));
    },
    RequestStopTransaction: (controls, params) =>
      verdict(controls.remoteStop(requests.stop.parse(params).transactionId)),
  },

  async boot(call) {
    await call('BootNotification', {
      reason: 'PowerUp',
      chargingStation: { vendorName: 'afrr-gateway', model: 'simulated' },
    });
  },

  async authorize(call, idToken) {
    const { idTokenInfo } = await call('Authorize', { idToken: { idToken, type: 'ISO14443' } });
    return (idTokenInfo as { status: string }).status === 'Accepted';
  },

  async status(call, { connectorId: evseId, atMs }, state, transaction) {
    const connectorStatus = state === 'available' ? 'Available' : 'Occupied';
    if (transaction)
      await event(call, transaction, atMs, 'Updated', 'ChargingStateChanged', {}, CHARGING_STATES[state]);
    else await call('StatusNotification', { timestamp: iso(atMs), connectorStatus, evseId, connectorId: 1 });
  },

  async start(call, { connectorId: evseId, atMs, registerWh }, idToken, visit) {
    const transaction = { id: `${evseId}-${atMs}-${registerWh}`, seqNo: 0 };
    await event(call, transaction, atMs, 'Started', 'Authorized', {
      evse: { id: evseId, connectorId: 1 },
      idToken: { idToken, type: 'ISO14443' },
    });
    if (visit.car.isDc) await call('NotifyEVChargingNeeds', { evseId, chargingNeeds: dcNeeds(visit) });
    return transaction;
  },

  async meter(call, { atMs }, transaction, values) {
    const sampledValue = values.map(({ measurand, unit, phase, value }) => ({
      measurand,
      phase,
      value,
      unitOfMeasure: { unit },
    }));
    await event(call, transaction, atMs, 'Updated', 'MeterValuePeriodic', {
      meterValue: [{ timestamp: iso(atMs), sampledValue }],
    });
  },

  async stop(call, { atMs }, transaction) {
    await event(call, transaction, atMs, 'Ended', 'EVDeparted', {});
  },
};
