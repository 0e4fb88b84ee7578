import type { ConnectorState } from '../../edge.js';
import type { Connector } from '../connector.js';
import { type Fields, fieldsOf, integerOf, keywordOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import type { Station } from '../station.js';

const CHARGING_STATES = new Map<string, ConnectorState>([
  ['charging', 'charging'],
  ['suspendedev', 'suspended'],
  ['suspendedevse', 'suspended'],
  ['evconnected', 'suspended'],
  ['idle', 'suspended'],
]);

export function tokenVerdict(station: Station, idToken: unknown): object {
  return { idTokenInfo: { status: station.authorises(fieldsOf(idToken).idToken) ? 'Accepted' : 'Invalid' } };
}

export function takeTransactionEvent(station: Station, event: Fields): void {
  const { transactionId, chargingState } = fieldsOf(event.transactionInfo);
  const wireId = textOf(transactionId);
  if (wireId === undefined) return;
  if (keywordOf(event.eventType) === 'ended') {
    station.connectorWith(wireId)?.end();
    return;
  }
  const evse = station.connectorWith(wireId) ?? begin(station, wireId, event);
  if (evse === undefined) return;
  evse.plugId = integerOf(fieldsOf(event.evse).connectorId) ?? evse.plugId;

  // Events that were queued while offline may arrive after newer ones. A reboot may start the count anew.
  const seqNo = integerOf(event.seqNo) ?? evse.lastSeqNo;
  if (seqNo < evse.lastSeqNo && !evse.isAfterBoot) return;
  evse.lastSeqNo = seqNo;
  evse.isAfterBoot = false;
  const state = CHARGING_STATES.get(keywordOf(chargingState) ?? '');
  if (state) evse.changeState(state, parseStamp(event.timestamp));
  if (event.meterValue !== undefined && event.offline !== true)
    station.metered(evse.ref.connectorId, wireId, event.meterValue);
}

/** The EVSE may be named late, only once, or, after we lost our state, never again. */
function begin(station: Station, wireId: string, event: Fields): Connector | undefined {
  const [only, another] = station.connectors.values();
  const isOnlyCandidate = only?.transaction === null && another === undefined && event.meterValue !== undefined;
  const evseId = integerOf(fieldsOf(event.evse).id) ?? (isOnlyCandidate ? only.ref.connectorId : undefined);
  const evse = station.connector(evseId);
  if (evse === null) return undefined;
  // An update under an id that we do not know must not end a live session.
  if (evse.transaction !== null && keywordOf(event.eventType) !== 'started' && !evse.isAfterBoot) {
    if (event.meterValue !== undefined && event.offline !== true) station.metered(evseId, wireId, event.meterValue);
    return undefined;
  }
  station.started(evse.ref.connectorId, `2.0.1/${wireId}`, wireId, event.timestamp);
  return station.connectorWith(wireId);
}
