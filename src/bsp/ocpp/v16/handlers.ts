import { sha256Hex } from '../../../../chaincode/contract/canonical.js';
import type { ConnectorState } from '../../edge.js';
import { type Dialect, HEARTBEAT_INTERVAL_S } from '../dialect.js';
import { integerOf, keywordOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { readSamples } from '../metering/samples.js';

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

const ACCEPTED = { idTagInfo: { status: 'Accepted' } };

/** Transaction messages are always acknowledged: after an error, chargers send them again without end. */
export const handlers: Dialect['handlers'] = {
  BootNotification(station, params) {
    station.booted({
      vendor: textOf(params.chargePointVendor) ?? '',
      model: textOf(params.chargePointModel) ?? '',
      firmware: textOf(params.firmwareVersion) ?? '',
    });
    return {
      status: 'Accepted',
      currentTime: new Date(station.clock.nowMs()).toISOString(),
      interval: HEARTBEAT_INTERVAL_S,
    };
  },

  Heartbeat: (station) => ({ currentTime: new Date(station.clock.nowMs()).toISOString() }),

  Authorize: () => ACCEPTED,

  StatusNotification(station, params) {
    const state = STATES.get(keywordOf(params.status) ?? '');
    if (state) station.stateChanged(integerOf(params.connectorId) ?? 0, state, parseStamp(params.timestamp));
    return {};
  },

  StartTransaction(station, { connectorId, timestamp, idTag, meterStart }) {
    // Hashed, so that the tag is not stored.
    const startKey = sha256Hex([connectorId, timestamp, idTag, meterStart].map(textOf).join('\n'));
    return { ...ACCEPTED, transactionId: Number(station.started(integerOf(connectorId) ?? 0, startKey, null).wireId) };
  },

  StopTransaction(station, params) {
    station.stopped(textOf(params.transactionId) ?? '');
    return ACCEPTED;
  },

  MeterValues(station, params) {
    station.metered(integerOf(params.connectorId) ?? 0, textOf(params.transactionId), readSamples(params.meterValue));
    return {};
  },

  DataTransfer: () => ({ status: 'UnknownVendorId' }),
  DiagnosticsStatusNotification: () => ({}),
  FirmwareStatusNotification: () => ({}),
  SecurityEventNotification: () => ({}),
};
