import { type Answers, acknowledging, COMMON_ANSWERS } from '../dialect.js';
import { type Fields, fieldsOf } from '../lenient.js';
import type { Station } from '../station.js';

export function tokenVerdict(station: Station, idToken: unknown): Fields {
  return { idTokenInfo: { status: station.authorises(fieldsOf(idToken).idToken) ? 'Accepted' : 'Invalid' } };
}

export const answers: Answers = {
  ...COMMON_ANSWERS,

  Authorize: (station, { idToken }) => tokenVerdict(station, idToken),

  TransactionEvent: (station, { idToken }) => (idToken === undefined ? {} : tokenVerdict(station, idToken)),

  // Any other answer promises a schedule, and a car that we leave alone gets none.
  ...acknowledging({ status: 'Rejected' }, 'NotifyEVChargingNeeds'),
  ...acknowledging({ status: 'UnknownVendorId' }, 'DataTransfer'),
  ...acknowledging({ status: 'Accepted' }, 'NotifyEVChargingSchedule'),
  ...acknowledging({ status: 'Rejected' }, 'SignCertificate'),
  ...acknowledging({ status: 'Failed' }, 'GetCertificateStatus'),
  ...acknowledging({ status: 'Failed', exiResponse: '' }, 'Get15118EVCertificate'),
  ...acknowledging(
    {},
    'StatusNotification',
    'MeterValues',
    'ReportChargingProfiles',
    'NotifyChargingLimit',
    'ClearedChargingLimit',
    'FirmwareStatusNotification',
    'LogStatusNotification',
    'NotifyCustomerInformation',
    'NotifyDisplayMessages',
    'NotifyEvent',
    'NotifyMonitoringReport',
    'NotifyReport',
    'PublishFirmwareStatusNotification',
    'ReservationStatusUpdate',
    'SecurityEventNotification',
  ),
};
