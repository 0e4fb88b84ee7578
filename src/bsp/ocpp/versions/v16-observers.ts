import { sha256Hex } from '../../../../chaincode/contract/core/canonical.js';
import type { ConnectorState } from '../../edge.js';
import type { Observers } from '../dialect.js';
import { type Fields, integerOf, keywordOf, numberOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { registerIn } from '../metering/register.js';
import { readSamples } from '../metering/samples.js';
import { causeOf } from '../stop-reasons.js';
import { isRefusal } from '../tags.js';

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

/** Hashed, so that the tag is not stored. */
export function startKeyOf({ connectorId, timestamp, idTag, meterStart }: Fields): string {
  return sha256Hex([connectorId, timestamp, idTag, meterStart].map(textOf).join('\n'));
}

export function needsAnswer(action: string): boolean {
  return action === 'BootNotification' || action === 'StartTransaction';
}

export const observers: Observers = {
  BootNotification(station, params) {
    station.booted({
      vendor: textOf(params.chargePointVendor) ?? '',
      model: textOf(params.chargePointModel) ?? '',
      firmware: textOf(params.firmwareVersion) ?? '',
    });
  },

  StatusNotification(station, { connectorId, status, timestamp }) {
    const state = STATES.get(keywordOf(status) ?? '');
    if (state)
      station
        .connector(integerOf(connectorId))
        ?.changeState(state, parseStamp(timestamp), keywordOf(status) === 'finishing');
  },

  StartTransaction(station, params, { transactionId, idTagInfo }) {
    const [wireId, text] = [textOf(transactionId), textOf(params.idTag)];
    // After an error the charger sends it again.
    if (wireId === undefined) return;
    station.started({
      connectorId: integerOf(params.connectorId) ?? 0,
      startKey: startKeyOf(params),
      wireId,
      stampMs: parseStamp(params.timestamp),
      tag: text === undefined ? undefined : { text },
      isRefused: isRefusal(idTagInfo),
      registerWh: numberOf(params.meterStart),
    });
  },

  StopTransaction(station, { transactionId, timestamp, idTag, reason, meterStop, transactionData }) {
    const cause = causeOf(reason, textOf(idTag) !== undefined);
    const registerWh = numberOf(meterStop) || registerIn(readSamples(transactionData));
    station.stopped(textOf(transactionId), parseStamp(timestamp), { cause, registerWh });
  },

  MeterValues(station, { connectorId, transactionId, meterValue }) {
    // Some chargers write 0 for "none".
    const wireId = integerOf(transactionId) === 0 ? undefined : textOf(transactionId);
    station.metered(integerOf(connectorId), wireId, meterValue);
  },
};
