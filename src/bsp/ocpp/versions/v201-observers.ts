import type { ConnectorState } from '../../edge.js';
import type { Connector } from '../connector.js';
import type { Observers } from '../dialect.js';
import { type Fields, fieldsOf, integerOf, keywordOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import type { Station } from '../station.js';
import { isRefusal } from '../tags.js';
import { takeNeeds } from './v201-needs.js';
import { takeTransactionEvent } from './v201-transaction-event.js';

const MAX_PLUGS = 8;
/** An EVSE with several plugs is in the first of these states that any plug is in. */
const PLUG_STATES: readonly (readonly [status: string, state: ConnectorState])[] = [
  ['occupied', 'plugged'],
  ['available', 'available'],
  ['faulted', 'faulted'],
  ['reserved', 'unavailable'],
  ['unavailable', 'unavailable'],
];

const plugStatuses = new WeakMap<Connector, Map<number, string | undefined>>();

export function needsAnswer(action: string, { idToken }: Fields): boolean {
  return action === 'BootNotification' || (action === 'TransactionEvent' && idToken !== undefined);
}

export const observers: Observers = {
  BootNotification(station, params) {
    const { vendorName, model, firmwareVersion } = fieldsOf(params.chargingStation);
    station.booted({
      vendor: textOf(vendorName) ?? '',
      model: textOf(model) ?? '',
      firmware: textOf(firmwareVersion) ?? '',
    });
  },

  StatusNotification(station, { evseId, connectorId, connectorStatus, timestamp }) {
    const evse = station.connector(integerOf(evseId));
    if (evse === null) return;
    const plugs = plugStatuses.get(evse) ?? new Map();
    const plugId = Math.abs(integerOf(connectorId) ?? 1) % MAX_PLUGS;
    plugStatuses.set(evse, plugs.set(plugId, keywordOf(connectorStatus)));
    const state = PLUG_STATES.find(([status]) => [...plugs.values()].includes(status))?.[1];
    // During a transaction its own events say more, and only the plug in use can tell that it is over.
    const isOtherPlug = (evse.plugId ?? 1) !== plugId;
    if (evse.transaction !== null && (state === 'plugged' || isOtherPlug)) return;
    if (state) evse.changeState(state, parseStamp(timestamp));
  },

  TransactionEvent: (station, params, { idTokenInfo }) => takeTransactionEvent(station, params, isRefusal(idTokenInfo)),

  MeterValues: (station, { evseId, meterValue }) => station.metered(integerOf(evseId), undefined, meterValue),

  NotifyEVChargingNeeds: takeNeeds,

  ReportChargingProfiles: (station, report) => station.profileReports?.take(report),

  NotifyChargingLimit: lookAgain,
  ClearedChargingLimit: lookAgain,
};

function lookAgain({ connectors }: Station): void {
  for (const { steering } of connectors.values()) steering.lookSoon();
}
