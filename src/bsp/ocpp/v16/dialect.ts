import { type Dialect, isAccepted, SETTINGS, type Setting, type Settings } from '../dialect.js';
import { fieldsOf, keywordOf, listOf } from '../lenient.js';
import { handlers } from './handlers.js';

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
  handlers,

  setProfile(call, { id, connectorId, wireId, head, schedule }) {
    const csChargingProfiles = {
      chargingProfileId: id,
      transactionId: transactionIdOf(wireId),
      ...head,
      chargingSchedule: schedule,
    };
    return isAccepted(call('SetChargingProfile', { connectorId, csChargingProfiles }));
  },

  clearProfile: (call, id) => isAccepted(call('ClearChargingProfile', { id })),

  async readSettings(call) {
    const settings: Settings = {};
    const reply = await call('GetConfiguration', { key: Object.values(KEYS) });
    for (const { key, value } of listOf(reply.configurationKey).map(fieldsOf)) {
      const setting = SETTINGS.find((name) => KEYS[name].toLowerCase() === keywordOf(key));
      if (setting && (typeof value === 'string' || typeof value === 'number')) settings[setting] = String(value);
    }
    return settings;
  },

  writeSetting: (call, setting, value) => isAccepted(call('ChangeConfiguration', { key: KEYS[setting], value })),

  trigger: (call, requestedMessage, connectorId) =>
    isAccepted(call('TriggerMessage', { requestedMessage, connectorId })),

  remoteStart: (call, connectorId, idTag) => isAccepted(call('RemoteStartTransaction', { connectorId, idTag })),

  remoteStop: (call, { wireId }) => isAccepted(call('RemoteStopTransaction', { transactionId: Number(wireId) })),
};
