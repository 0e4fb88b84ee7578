import { z } from 'zod';
import { ratedW } from '../car.js';
import type { Setting } from '../configuration.js';
import type { Visit } from '../visit.js';
import {
  type Call,
  iso,
  type Moment,
  type OutletState,
  type Protocol,
  type StopReason,
  type Transaction,
  verdict,
} from './protocol.js';
import { profileAnswers201 } from './v201-profiles.js';

const CHARGING_STATES: Readonly<Record<OutletState, string>> = {
  available: 'Idle',
  plugged: 'EVConnected',
  charging: 'Charging',
  paused: 'SuspendedEVSE',
  full: 'SuspendedEV',
  finishing: 'EVConnected',
};

const ENDINGS: Readonly<Record<StopReason, readonly [triggerReason: string, stoppedReason: string]>> = {
  EVDisconnected: ['EVCommunicationLost', 'EVDisconnected'],
  Remote: ['RemoteStop', 'Remote'],
  DeAuthorized: ['Deauthorized', 'DeAuthorized'],
  PowerLoss: ['AbnormalCondition', 'PowerLoss'],
  HardReset: ['ResetCommand', 'ImmediateReset'],
  SoftReset: ['ResetCommand', 'ImmediateReset'],
  Other: ['AbnormalCondition', 'Other'],
};

const SETTINGS = new Map<string, Setting>([
  ['SampledDataCtrlr.TxUpdatedMeasurands', 'measurands'],
  ['SampledDataCtrlr.TxUpdatedInterval', 'intervalS'],
  ['SmartChargingCtrlr.RateUnit', 'rateUnits'],
  ['SmartChargingCtrlr.ProfileStackLevel', 'maxStackLevel'],
  ['SmartChargingCtrlr.PeriodsPerSchedule', 'maxPeriods'],
  ['V2XChargingCtrlr.Enabled', 'v2xEnabled'],
  ['V2XChargingCtrlr.SupportedOperationModes', 'v2xModes'],
]);

const BATTERY_VOLTAGE_V = 400;

const named = z.looseObject({ name: z.string() });
const variableSchema = z.object({ component: named, variable: named });
const requests = {
  read: z.object({ getVariableData: z.array(variableSchema) }),
  write: z.object({ setVariableData: z.array(variableSchema.extend({ attributeValue: z.string() })) }),
  trigger: z.object({
    requestedMessage: z.string(),
    evse: z.object({ id: z.int(), connectorId: z.int().optional() }).optional(),
  }),
  start: z.object({ evseId: z.int().default(1), remoteStartId: z.int(), idToken: z.object({ idToken: z.string() }) }),
  stop: z.object({ transactionId: z.string() }),
  reset: z.object({ type: z.enum(['Immediate', 'OnIdle']) }),
};

const settingOf = ({ component, variable }: z.output<typeof variableSchema>): Setting | undefined =>
  SETTINGS.get(`${component.name}.${variable.name}`);

/** As the standard allows, the events between a transaction's first and last do not name the EVSE. */
function event(
  call: Call,
  transaction: Transaction,
  atMs: number,
  eventType: string,
  triggerReason: string,
  more: object,
  info?: object,
): Promise<unknown> {
  const transactionInfo = { transactionId: transaction.id, ...info };
  return call('TransactionEvent', {
    eventType,
    timestamp: iso(atMs),
    triggerReason,
    seqNo: transaction.seqNo++,
    transactionInfo,
    ...more,
  });
}

/** The EVSE and its register, for a transaction's first or last event. */
function bound({ connectorId, atMs, registerWh, exportRegisterWh }: Moment, context: string): object {
  const register = {
    measurand: 'Energy.Active.Import.Register',
    context,
    value: registerWh,
    unitOfMeasure: { unit: 'Wh' },
  };
  const exported = { ...register, measurand: 'Energy.Active.Export.Register', value: exportRegisterWh };
  return {
    evse: { id: connectorId, connectorId: 1 },
    meterValue: [
      { timestamp: iso(atMs), sampledValue: exportRegisterWh === undefined ? [register] : [register, exported] },
    ],
  };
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
  version: '2.0.1',

  answers: {
    ...profileAnswers201,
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
          attributeStatus: setting ? controls.writeSetting(setting, attributeValue) : 'UnknownVariable',
        };
      }),
    }),
    TriggerMessage(controls, params) {
      const { requestedMessage, evse } = requests.trigger.parse(params);
      // A status is a connector's, so the request has to name one.
      if (requestedMessage === 'StatusNotification' && evse?.connectorId === undefined) return verdict(false);
      return {
        status: controls.trigger(requestedMessage === 'TransactionEvent' ? 'MeterValues' : requestedMessage, evse?.id),
      };
    },
    RequestStartTransaction(controls, params) {
      const { evseId, idToken, remoteStartId } = requests.start.parse(params);
      return verdict(controls.remoteStart(evseId, { tag: idToken.idToken, remoteStartId }));
    },
    RequestStopTransaction: (controls, params) =>
      verdict(controls.remoteStop(requests.stop.parse(params).transactionId)),
    Reset: (controls, params) =>
      verdict(controls.reset('SoftReset', requests.reset.parse(params).type === 'OnIdle'), 'Scheduled'),
  },

  async boot(call, isTriggered) {
    await call('BootNotification', {
      reason: isTriggered ? 'Triggered' : 'PowerUp',
      chargingStation: { vendorName: 'afrr-gateway', model: 'simulated' },
    });
  },

  async authorize(call, idToken) {
    const { idTokenInfo, allowedEnergyTransfer = [] } = await call('Authorize', {
      idToken: { idToken, type: 'ISO14443' },
    });
    return (idTokenInfo as { status: string }).status === 'Accepted' ? (allowedEnergyTransfer as string[]) : null;
  },

  async status(call, { connectorId: evseId, atMs }, state, transaction, isFirst) {
    const connectorStatus = state === 'available' ? 'Available' : 'Occupied';
    if (isFirst || !transaction)
      await call('StatusNotification', { timestamp: iso(atMs), connectorStatus, evseId, connectorId: 1 });
    const info = { chargingState: CHARGING_STATES[state] };
    if (transaction) await event(call, transaction, atMs, 'Updated', 'ChargingStateChanged', {}, info);
  },

  async start(call, { moment, tag, remoteStartId, isInherited }) {
    const { connectorId: evseId, atMs, registerWh } = moment;
    const transaction = { id: `${evseId}-${atMs}-${registerWh}`, seqNo: 0 };
    const more = {
      ...bound(moment, 'Transaction.Begin'),
      idToken: { idToken: tag, type: 'ISO14443' },
      ...(isInherited && { offline: true }),
    };
    const triggerReason = remoteStartId === undefined ? 'Authorized' : 'RemoteStart';
    await event(call, transaction, atMs, 'Started', triggerReason, more, { remoteStartId });
    return transaction;
  },

  async tellNeeds(call, { moment: { connectorId: evseId }, visit }) {
    if (visit.car.isDc) await call('NotifyEVChargingNeeds', { evseId, chargingNeeds: dcNeeds(visit) });
    return true;
  },

  async meter(call, { connectorId: evseId, atMs }, transaction, values) {
    const sampledValue = values.map(({ measurand, unit, phase, value }) => ({
      measurand,
      phase,
      value,
      unitOfMeasure: { unit },
    }));
    const meterValue = [{ timestamp: iso(atMs), sampledValue }];
    if (transaction) await event(call, transaction, atMs, 'Updated', 'MeterValuePeriodic', { meterValue });
    else await call('MeterValues', { evseId, meterValue });
  },

  async stop(call, { moment, transaction, reason }) {
    const [triggerReason, stoppedReason] = ENDINGS[reason];
    await event(call, transaction, moment.atMs, 'Ended', triggerReason, bound(moment, 'Transaction.End'), {
      stoppedReason,
    });
  },
};
