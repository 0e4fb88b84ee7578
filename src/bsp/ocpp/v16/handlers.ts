import { sha256Hex } from '../../../../chaincode/contract/canonical.js';
import type { ConnectorState } from '../../edge.js';
import { acknowledging, type Handlers, HEARTBEAT_INTERVAL_S } from '../dialect.js';
import { integerOf, keywordOf, textOf } from '../lenient.js';
import type { Station } from '../station.js';

const STATES = new Map<string, ConnectorState>([
  ['available', 'available'],
  ['preparing', 'plugged'],
  ['finishing', 'plugged'],
  ['charging', 'charging'],
  ['suspendedev', 'suspended'],
  ['suspendedevse', 'suspended'],
  ['faulted', 'faulted'],
  ['reserved', 'unavailable'],
  ['unavailable', 'unavailable'],
]);

const tagVerdict = (station: Station, idTag: unknown): object => ({
  idTagInfo: { status: station.authorises(idTag) ? 'Accepted' : 'Invalid' },
});

/** Transaction messages are always acknowledged: after an error, chargers send them again without end. */
export const handlers: Handlers = {
  BootNotification(station, params) {
    station.booted({
      vendor: textOf(params.chargePointVendor) ?? '',
      model: textOf(params.chargePointModel) ?? '',
      firmware: textOf(params.firmwareVersion) ?? '',
    });
    return { status: 'Accepted', currentTime: station.nowText(), interval: HEARTBEAT_INTERVAL_S };
  },

  Heartbeat: (station) => ({ currentTime: station.nowText() }),

  Authorize: (station, { idTag }) => tagVerdict(station, idTag),

  StatusNotification(station, { connectorId, status, timestamp }) {
    const state = STATES.get(keywordOf(status) ?? '');
    if (state) station.stateChanged(integerOf(connectorId), state, timestamp);
    return {};
  },

  StartTransaction(station, { connectorId, timestamp, idTag, meterStart }) {
    // Hashed, so that the tag is not stored.
    const startKey = sha256Hex([connectorId, timestamp, idTag, meterStart].map(textOf).join('\n'));
    const { wireId } = station.started(integerOf(connectorId) ?? 0, startKey, null, timestamp);
    return { ...tagVerdict(station, idTag), transactionId: Number(wireId) };
  },

  StopTransaction(station, { transactionId }) {
    station.connectorWith(textOf(transactionId))?.end();
    return { idTagInfo: { status: 'Accepted' } };
  },

  MeterValues(station, { connectorId, transactionId, meterValue }) {
    // Some chargers write 0 for "none".
    const wireId = integerOf(transactionId) === 0 ? undefined : textOf(transactionId);
    station.metered(integerOf(connectorId), wireId, meterValue);
    return {};
  },

  ...acknowledging({ status: 'UnknownVendorId' }, 'DataTransfer'),
  ...acknowledging(
    {},
    'DiagnosticsStatusNotification',
    'FirmwareStatusNotification',
    'SecurityEventNotification',
    'LogStatusNotification',
    'SignedFirmwareStatusNotification',
  ),
};
