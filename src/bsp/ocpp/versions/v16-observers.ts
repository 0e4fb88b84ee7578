import { sha256Hex } from '../../../../chaincode/contract/core/canonical.js';
import type { ConnectorState } from '../../edge.js';
import { acknowledging, type Handlers, HEARTBEAT_INTERVAL_S } from '../dialect.js';
import { integerOf, keywordOf, numberOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { registerIn } from '../metering/register.js';
import { readSamples } from '../metering/samples.js';
import type { Station } from '../station.js';
import { causeOf } from '../stop-reasons.js';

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
    if (state)
      station
        .connector(integerOf(connectorId))
        ?.changeState(state, parseStamp(timestamp), keywordOf(status) === 'finishing');
    return {};
  },

  StartTransaction(station, { connectorId, timestamp, idTag, meterStart }) {
    // Hashed, so that the tag is not stored.
    const startKey = sha256Hex([connectorId, timestamp, idTag, meterStart].map(textOf).join('\n'));
    const text = textOf(idTag);
    const { wireId } = station.started({
      connectorId: integerOf(connectorId) ?? 0,
      startKey,
      wireId: null,
      stampMs: parseStamp(timestamp),
      tag: text === undefined ? undefined : { text },
      registerWh: numberOf(meterStart),
    });
    return { ...tagVerdict(station, idTag), transactionId: Number(wireId) };
  },

  StopTransaction(station, { transactionId, timestamp, idTag, reason, meterStop, transactionData }) {
    const hasTag = textOf(idTag) !== undefined;
    const registerWh = numberOf(meterStop) || registerIn(readSamples(transactionData));
    station.stopped(textOf(transactionId), parseStamp(timestamp), { cause: causeOf(reason, hasTag), registerWh });
    // The charger caches this verdict, and lets the tag charge by it when offline.
    return hasTag ? tagVerdict(station, idTag) : {};
  },

  MeterValues(station, { connectorId, transactionId, meterValue }) {
    // Some chargers write 0 for "none".
    const wireId = integerOf(transactionId) === 0 ? undefined : textOf(transactionId);
    station.metered(integerOf(connectorId), wireId, meterValue);
    return {};
  },

  ...acknowledging({ status: 'UnknownVendorId' }, 'DataTransfer'),
  ...acknowledging({ status: 'Rejected' }, 'SignCertificate'),
  ...acknowledging(
    {},
    'DiagnosticsStatusNotification',
    'FirmwareStatusNotification',
    'SecurityEventNotification',
    'LogStatusNotification',
    'SignedFirmwareStatusNotification',
  ),
};
