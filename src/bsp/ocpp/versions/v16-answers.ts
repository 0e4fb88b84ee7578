import { type Answers, acknowledging, COMMON_ANSWERS } from '../dialect.js';
import { type Fields, textOf } from '../lenient.js';
import type { Station } from '../station.js';
import { startKeyOf } from './v16-observers.js';

const tagVerdict = (station: Station, idTag: unknown): Fields => ({
  idTagInfo: { status: station.authorises(idTag) ? 'Accepted' : 'Invalid' },
});

/** Transaction messages are always acknowledged: after an error, chargers send them again without end. */
export const answers: Answers = {
  ...COMMON_ANSWERS,

  Authorize: (station, { idTag }) => tagVerdict(station, idTag),

  StartTransaction: (station, params) => ({
    ...tagVerdict(station, params.idTag),
    transactionId: Number(station.transactions.wireIdFor(startKeyOf(params))),
  }),

  // The charger caches this verdict, and lets the tag charge by it when offline.
  StopTransaction: (station, { idTag }) => (textOf(idTag) === undefined ? {} : tagVerdict(station, idTag)),

  ...acknowledging({ status: 'UnknownVendorId' }, 'DataTransfer'),
  ...acknowledging({ status: 'Rejected' }, 'SignCertificate'),
  ...acknowledging(
    {},
    'StatusNotification',
    'MeterValues',
    'DiagnosticsStatusNotification',
    'FirmwareStatusNotification',
    'SecurityEventNotification',
    'LogStatusNotification',
    'SignedFirmwareStatusNotification',
  ),
};
