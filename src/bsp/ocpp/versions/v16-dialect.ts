import { answerIn, answerTo, toldBy } from '../answer.js';
import { type Dialect, SETTINGS, type Setting, type Settings } from '../dialect.js';
import { fieldsOf, keywordOf, listOf, textOf } from '../lenient.js';
import { TAG_CHARS_IN_16 } from '../tags.js';
import { answers } from './v16-answers.js';
import { needsAnswer, observers } from './v16-observers.js';

const KEYS: Readonly<Record<Setting, string>> = {
  measurands: 'MeterValuesSampledData',
  intervalS: 'MeterValueSampleInterval',
  rateUnits: 'ChargingScheduleAllowedChargingRateUnit',
  pingIntervalS: 'WebSocketPingInterval',
};

/** An adopted id may be one that cannot be sent back, such as −1 or the largest 64-bit integer. */
function transactionIdOf(wireId: string | null): number | undefined {
  const id = Number(wireId);
  return Number.isInteger(id) && id > 0 && id < 2 ** 31 ? id : undefined;
}

export const ocpp16: Dialect = {
  answers,
  observers,
  needsAnswer,
  tellsMakeByBoot: true,

  setProfile(call, { id, connectorId, wireId, head, schedule }) {
    const csChargingProfiles = {
      chargingProfileId: id,
      transactionId: transactionIdOf(wireId),
      ...head,
      chargingSchedule: schedule,
    };
    return answerTo(call('SetChargingProfile', { connectorId, csChargingProfiles }));
  },

  clearProfile: (call, id) => answerTo(call('ClearChargingProfile', { id })),

  compositeSchedule: (call, connectorId, duration, chargingRateUnit) =>
    toldBy(call('GetCompositeSchedule', { connectorId, duration, chargingRateUnit }), (reply) => {
      const answer = answerIn(reply.status);
      const value = { startSchedule: reply.scheduleStart, ...fieldsOf(reply.chargingSchedule) };
      return answer === 'accepted' ? { answer, value } : { answer };
    }),

  askForMake: async (call) => ({
    answer: await answerTo(call('TriggerMessage', { requestedMessage: 'BootNotification' })),
  }),

  askForStatus: (call) => answerTo(call('TriggerMessage', { requestedMessage: 'StatusNotification' })),

  readSettings: (call) =>
    toldBy(call('GetConfiguration', { key: Object.values(KEYS) }), (reply) => {
      const settings: Settings = {};
      for (const { key, value } of listOf(reply.configurationKey).map(fieldsOf)) {
        const setting = SETTINGS.find((name) => KEYS[name].toLowerCase() === keywordOf(key));
        if (setting && (typeof value === 'string' || typeof value === 'number')) settings[setting] = String(value);
      }
      return { answer: 'accepted', value: settings };
    }),

  readSamplesInStop: (call) =>
    toldBy(call('GetConfiguration', { key: ['StopTxnSampledData'] }), (reply) => {
      const { key, value } = fieldsOf(listOf(reply.configurationKey)[0]);
      return { answer: 'accepted', value: keywordOf(key) === 'stoptxnsampleddata' && textOf(value) !== undefined };
    }),

  writeSetting: (call, setting, value) => answerTo(call('ChangeConfiguration', { key: KEYS[setting], value })),

  trigger: (call, requestedMessage, connectorId) => answerTo(call('TriggerMessage', { requestedMessage, connectorId })),

  remoteStart: (call, connectorId, { text }) =>
    answerTo(call('RemoteStartTransaction', { connectorId, idTag: text.slice(0, TAG_CHARS_IN_16) })),

  remoteStop: (call, { wireId }) => answerTo(call('RemoteStopTransaction', { transactionId: Number(wireId) })),
};
