import { type Answer, answerIn, answerTo, toldBy } from '../answer.js';
import { type Call, type Dialect, SETTINGS, type Setting, type Settings } from '../dialect.js';
import { type Fields, fieldsOf, keywordOf, listOf, textOf } from '../lenient.js';
import { answers } from './v201-answers.js';
import { needsAnswer, observers } from './v201-observers.js';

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

const MAKE = [variable('ChargingStation', 'VendorName'), variable('ChargingStation', 'Model')] as const;
const LIMIT_SOURCES = ['CSO', 'EMS', 'SO', 'Other'];
/** Of a station that has named none. */
const MOST_EVSES_GUESSED = 8;

function valueIn(reply: Fields, wanted: ReturnType<typeof variable>): string | undefined {
  const { attributeValue } =
    listOf(reply.getVariableResult)
      .map(fieldsOf)
      .find((result) => keywordOf(fieldsOf(result.variable).name) === wanted.variable.name.toLowerCase()) ?? {};
  return typeof attributeValue === 'string' ? attributeValue : undefined;
}

function trigger(call: Call, requestedMessage: string, evse?: { id: number; connectorId?: number }): Promise<Answer> {
  return answerTo(call('TriggerMessage', { requestedMessage, evse }));
}

export const ocpp201: Dialect = {
  answers,
  observers,
  needsAnswer,

  setProfile(call, { id, connectorId, wireId, head, schedule }) {
    const chargingProfile = {
      id,
      transactionId: wireId ?? undefined,
      ...head,
      chargingSchedule: [{ id, ...schedule }],
    };
    return answerTo(call('SetChargingProfile', { evseId: connectorId, chargingProfile }));
  },

  clearProfile: (call, chargingProfileId) => answerTo(call('ClearChargingProfile', { chargingProfileId })),

  compositeSchedule: (call, evseId, duration, chargingRateUnit) =>
    toldBy(call('GetCompositeSchedule', { evseId, duration, chargingRateUnit }), (reply) => {
      const [answer, schedule] = [answerIn(reply.status), fieldsOf(reply.schedule)];
      return answer === 'accepted'
        ? { answer, value: { ...schedule, startSchedule: schedule.scheduleStart } }
        : { answer };
    }),

  requestProfiles: (call, requestId) =>
    answerTo(call('GetChargingProfiles', { requestId, chargingProfile: { chargingLimitSource: LIMIT_SOURCES } })),

  // Here a station that has been accepted must refuse to send its boot again.
  askForMake: (call) =>
    toldBy(call('GetVariables', { getVariableData: MAKE }), (reply) => {
      const [vendor, model = ''] = MAKE.map((wanted) => textOf(valueIn(reply, wanted)));
      return vendor ? { answer: 'accepted', value: { vendor, model, firmware: '' } } : { answer: 'unknown' };
    }),

  // A status is given only for a named connector, and a running transaction tells its own through its events.
  async askForStatus(call, { connectors }) {
    const known = [...connectors.keys()];
    const replies: Answer[] = [];
    for (const id of known.length > 0 ? known : Array.from({ length: MOST_EVSES_GUESSED }, (_, i) => i + 1)) {
      replies.push(await trigger(call, 'StatusNotification', { id, connectorId: connectors.get(id)?.plugId ?? 1 }));
      if (replies.at(-1) === 'unanswered') return 'unanswered';
      if (known.length === 0 && replies.at(-1) !== 'accepted') break;
    }
    const last = await trigger(call, 'TransactionEvent');
    return last !== 'unanswered' && replies.includes('accepted') ? 'accepted' : last;
  },

  readSettings: (call) =>
    toldBy(call('GetVariables', { getVariableData: Object.values(VARIABLES) }), (reply) => {
      const value: Settings = Object.fromEntries(SETTINGS.map((name) => [name, valueIn(reply, VARIABLES[name])]));
      return { answer: 'accepted', value };
    }),

  writeSetting: (call, setting, attributeValue) =>
    answerTo(
      call('SetVariables', { setVariableData: [{ ...VARIABLES[setting], attributeValue }] }).then((reply) => ({
        status: fieldsOf(listOf(reply.setVariableResult)[0]).attributeStatus,
      })),
    ),

  async trigger(call, message, id) {
    const evse = id === undefined ? undefined : { id };
    const byEvent = message === 'MeterValues' ? await trigger(call, 'TransactionEvent', evse) : 'rejected';
    return byEvent === 'accepted' || byEvent === 'unanswered' ? byEvent : trigger(call, message, evse);
  },

  remoteStart: (call, evseId, { text: idToken, type = 'Central' }, remoteStartId) =>
    answerTo(call('RequestStartTransaction', { evseId, remoteStartId, idToken: { idToken, type } })),

  remoteStop: (call, { wireId }) => answerTo(call('RequestStopTransaction', { transactionId: wireId })),
};
