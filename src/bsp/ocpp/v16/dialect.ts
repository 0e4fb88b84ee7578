import { type Call, type Dialect, profileIdOf } from '../dialect.js';
import { keywordOf } from '../lenient.js';
import { handlers } from './handlers.js';

async function request(call: Call, action: string, params: object): Promise<boolean> {
  return keywordOf((await call(action, params)).status) === 'accepted';
}

export const ocpp16: Dialect = {
  handlers,

  setProfile: (call, { transaction, amps, startMs, durationS }) =>
    request(call, 'SetChargingProfile', {
      connectorId: transaction.connectorId,
      csChargingProfiles: {
        chargingProfileId: profileIdOf(transaction.connectorId),
        transactionId: Number(transaction.wireId),
        stackLevel: 0,
        chargingProfilePurpose: 'TxProfile',
        chargingProfileKind: 'Absolute',
        chargingSchedule: {
          startSchedule: new Date(startMs).toISOString(),
          duration: durationS,
          chargingRateUnit: 'A',
          chargingSchedulePeriod: [{ startPeriod: 0, limit: amps }],
        },
      },
    }),

  clearProfile: (call, connectorId) => request(call, 'ClearChargingProfile', { id: profileIdOf(connectorId) }),

  setMeasurands: (call, measurands) =>
    request(call, 'ChangeConfiguration', { key: 'MeterValuesSampledData', value: measurands.join(',') }),

  setMeterInterval: (call, intervalS) =>
    request(call, 'ChangeConfiguration', { key: 'MeterValueSampleInterval', value: String(intervalS) }),

  askForStatus: (call) => request(call, 'TriggerMessage', { requestedMessage: 'StatusNotification' }),
};
