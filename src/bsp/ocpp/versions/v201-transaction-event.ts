import type { ConnectorState } from '../../edge.js';
import type { Connector } from '../connector.js';
import { type Fields, fieldsOf, integerOf, keywordOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { openingRegisterIn, registerIn } from '../metering/register.js';
import { readSamples } from '../metering/samples.js';
import type { Station } from '../station.js';
import { causeOf } from '../stop-reasons.js';
import type { Tag } from '../tags.js';
import { ADOPTED } from '../transactions.js';

const CHARGING_STATES = new Map<string, ConnectorState>([
  ['charging', 'charging'],
  ['suspendedev', 'suspended'],
  ['suspendedevse', 'suspended'],
  ['evconnected', 'suspended'],
  ['idle', 'suspended'],
]);

const ORDERING_TRIGGERS = [
  'stopauthorized',
  'deauthorized',
  'remotestop',
  'evdeparted',
  'evcommunicationlost',
  'unlockcommand',
];

function tagIn({ idToken }: Fields): Tag | undefined {
  const text = textOf(fieldsOf(idToken).idToken);
  return text === undefined ? undefined : { text, type: textOf(fieldsOf(idToken).type) };
}

/** `isRefused` is the verdict on the event's token, if it has one. */
export function takeTransactionEvent(station: Station, event: Fields, isRefused: boolean): void {
  const { transactionId, chargingState, stoppedReason } = fieldsOf(event.transactionInfo);
  const wireId = textOf(transactionId);
  if (wireId === undefined) return;
  if (keywordOf(event.eventType) === 'ended') {
    const isOrdered = ORDERING_TRIGGERS.includes(keywordOf(event.triggerReason) ?? '');
    const cause = causeOf(stoppedReason, isOrdered);
    const samples = readSamples(event.meterValue);
    station.stopped(wireId, parseStamp(event.timestamp), {
      cause,
      registerWh: registerIn(samples),
      exportRegisterWh: registerIn(samples, 'exportWh'),
    });
    return;
  }
  const evse = station.connectorWith(wireId) ?? begin(station, wireId, event, isRefused);
  if (evse === undefined) return;
  // The cable may come first, and the card later.
  if (event.idToken !== undefined && evse.tag === undefined) station.tagged(evse, tagIn(event), isRefused);
  evse.plugId = integerOf(fieldsOf(event.evse).connectorId) ?? evse.plugId;

  // Events that were queued while offline may arrive after newer ones. A reboot may start the count anew.
  const seqNo = integerOf(event.seqNo) ?? evse.lastSeqNo;
  if (seqNo < evse.lastSeqNo && !evse.isAfterBoot) return;
  evse.lastSeqNo = seqNo;
  evse.isAfterBoot = false;
  const state = CHARGING_STATES.get(keywordOf(chargingState) ?? '');
  if (state) evse.changeState(state, parseStamp(event.timestamp));
  if (event.meterValue !== undefined)
    station.metered(evse.ref.connectorId, wireId, event.meterValue, event.offline === true);
}

/** The EVSE may be named late, only once, or, after we lost our state, never again. */
function begin(station: Station, wireId: string, event: Fields, isRefused: boolean): Connector | undefined {
  const [only, another] = station.connectors.values();
  const isOnlyCandidate = only?.transaction === null && another === undefined && event.meterValue !== undefined;
  const doubted = [...station.connectors.values()].find((evse) => evse.doubted?.wireId === wireId);
  const evseId =
    integerOf(fieldsOf(event.evse).id) ?? (doubted ?? (isOnlyCandidate ? only : undefined))?.ref.connectorId;
  const evse = station.connector(evseId);
  if (evse === null) return undefined;
  const isStart = keywordOf(event.eventType) === 'started';
  // An update under an id that we do not know, or that has ended, counts only as far as its readings bear it out.
  if (station.transactions.byWireId(wireId) || (evse.transaction !== null && !isStart && !evse.isAfterBoot)) {
    if (event.meterValue !== undefined && event.offline !== true) station.metered(evseId, wireId, event.meterValue);
    return undefined;
  }
  station.started({
    connectorId: evse.ref.connectorId,
    startKey: (isStart ? '2.0.1/' : ADOPTED) + wireId,
    wireId,
    stampMs: parseStamp(event.timestamp),
    tag: tagIn(event),
    isRefused,
    registerWh: isStart
      ? (openingRegisterIn(event.meterValue) ?? registerIn(readSamples(event.meterValue)))
      : undefined,
  });
  return station.connectorWith(wireId);
}
