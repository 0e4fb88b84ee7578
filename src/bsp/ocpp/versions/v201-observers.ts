import type { ConnectorState } from '../../edge.js';
import type { Connector } from '../connector.js';
import { acknowledging, type Handlers, HEARTBEAT_INTERVAL_S } from '../dialect.js';
import { fieldsOf, integerOf, keywordOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import type { Station } from '../station.js';
import { takeNeeds } from './v201-needs.js';
import { takeTransactionEvent, tokenVerdict } from './v201-transaction-event.js';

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

export const handlers: Handlers = {
  BootNotification(station, params) {
    const { vendorName, model, firmwareVersion } = fieldsOf(params.chargingStation);
    station.booted({
      vendor: textOf(vendorName) ?? '',
      model: textOf(model) ?? '',
      firmware: textOf(firmwareVersion) ?? '',
    });
    return { status: 'Accepted', currentTime: station.nowText(), interval: HEARTBEAT_INTERVAL_S };
  },

  Heartbeat: (station) => ({ currentTime: station.nowText() }),

  Authorize: (station, { idToken }) => tokenVerdict(station, idToken),

  StatusNotification(station, { evseId, connectorId, connectorStatus, timestamp }) {
    const evse = station.connector(integerOf(evseId));
    if (evse === null) return {};
    const plugs = plugStatuses.get(evse) ?? new Map();
    const plugId = Math.abs(integerOf(connectorId) ?? 1) % MAX_PLUGS;
    plugStatuses.set(evse, plugs.set(plugId, keywordOf(connectorStatus)));
    const state = PLUG_STATES.find(([status]) => [...plugs.values()].includes(status))?.[1];
    // During a transaction its own events say more, and only the plug in use can tell that it is over.
    const isOtherPlug = (evse.plugId ?? 1) !== plugId;
    if (evse.transaction !== null && (state === 'plugged' || isOtherPlug)) return {};
    if (state) evse.changeState(state, parseStamp(timestamp));
    return {};
  },

  TransactionEvent(station, params) {
    takeTransactionEvent(station, params);
    return params.idToken === undefined ? {} : tokenVerdict(station, params.idToken);
  },

  MeterValues(station, { evseId, meterValue }) {
    station.metered(integerOf(evseId), undefined, meterValue);
    return {};
  },

  NotifyEVChargingNeeds(station, params) {
    takeNeeds(station, params);
    // Any other answer promises a schedule, and a car that we leave alone gets none.
    return { status: 'Rejected' };
  },

  ReportChargingProfiles(station, report) {
    station.profileReports?.take(report);
    return {};
  },

  NotifyChargingLimit: lookAgain,
  ClearedChargingLimit: lookAgain,

  ...acknowledging({ status: 'UnknownVendorId' }, 'DataTransfer'),
  ...acknowledging({ status: 'Accepted' }, 'NotifyEVChargingSchedule'),
  ...acknowledging({ status: 'Rejected' }, 'SignCertificate'),
  ...acknowledging({ status: 'Failed' }, 'GetCertificateStatus'),
  ...acknowledging({ status: 'Failed', exiResponse: '' }, 'Get15118EVCertificate'),
  ...acknowledging(
    {},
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

function lookAgain({ connectors }: Station): object {
  for (const { steering } of connectors.values()) steering.lookedMs = Number.NEGATIVE_INFINITY;
  return {};
}
