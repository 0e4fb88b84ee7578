import { type Dialect, isAccepted, SETTINGS, type Setting, type Settings } from '../dialect.js';
import { fieldsOf, keywordOf, listOf } from '../lenient.js';
import { handlers } from './handlers.js';

const variable = (component: string, name: string): { component: { name: string }; variable: { name: string } } => ({
  component: { name: component },
  variable: { name },
});

const VARIABLES: Readonly<Record<Setting, ReturnType<typeof variable>>> = {
  measurands: variable('SampledDataCtrlr', 'TxUpdatedMeasurands'),
  intervalS: variable('SampledDataCtrlr', 'TxUpdatedInterval'),
  rateUnits: variable('SmartChargingCtrlr', 'RateUnit'),
  pingIntervalS: variable('OCPPCommCtrlr', 'WebSocketPingInterval'),
};

export const ocpp201: Dialect = {
  handlers,

  setProfile(call, { id, connectorId, wireId, head, schedule }) {
    const chargingProfile = {
      id,
      transactionId: wireId ?? undefined,
      ...head,
      chargingSchedule: [{ id, ...schedule }],
    };
    return isAccepted(call('SetChargingProfile', { evseId: connectorId, chargingProfile }));
  },

  clearProfile: (call, chargingProfileId) => isAccepted(call('ClearChargingProfile', { chargingProfileId })),

  async readSettings(call) {
    const settings: Settings = {};
    const reply = await call('GetVariables', { getVariableData: Object.values(VARIABLES) });
    for (const result of listOf(reply.getVariableResult).map(fieldsOf)) {
      const setting = SETTINGS.find(
        (name) => VARIABLES[name].variable.name.toLowerCase() === keywordOf(fieldsOf(result.variable).name),
      );
      if (setting && typeof result.attributeValue === 'string') settings[setting] = result.attributeValue;
    }
    return settings;
  },

  async writeSetting(call, setting, attributeValue) {
    const reply = await call('SetVariables', { setVariableData: [{ ...VARIABLES[setting], attributeValue }] });
    return keywordOf(fieldsOf(listOf(reply.setVariableResult)[0]).attributeStatus) === 'accepted';
  },

  async trigger(call, message, id) {
    const ask = (requestedMessage: string): Promise<boolean> =>
      isAccepted(call('TriggerMessage', { requestedMessage, evse: id === undefined ? undefined : { id } }));
    if (message === 'Heartbeat') return ask(message);
    // Here a running transaction tells its state and its readings through its own events.
    if (message === 'MeterValues') return (await ask('TransactionEvent')) || ask(message);
    return [await ask(message), await ask('TransactionEvent')].includes(true);
  },

  remoteStart: (call, evseId, idToken, remoteStartId) =>
    isAccepted(call('RequestStartTransaction', { evseId, remoteStartId, idToken: { idToken, type: 'Central' } })),

  remoteStop: (call, { wireId }) => isAccepted(call('RequestStopTransaction', { transactionId: wireId })),
};
