import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import { ImpossibleRow } from '../table/skip-log.js';
import type { TimeColumn } from '../table/time-column.js';
import type { Moment } from '../values/local-clock.js';
import type { Reader } from './reader.js';
import { checkVehicleEnergy, MAX_VEHICLE_POWER_W, USER_HEADERS, vehiclePowerW } from './vehicle.js';

export interface SessionRow {
  plugInMs: number;
  plugOutMs: number;
  /** How far the driver's own clock was ahead of UTC at the plug-in. Without it, that of the zone of the replay. */
  wallOffsetMs?: number;
  energyWh: number;
  maxPowerW: number | null;
  userId: string | null;
  chargerId: string | null;
}

const CHARGER_HEADERS = `charger id, charge point id, charge box id, laadpaal id, Ladepunkt ID, station id, evse id,
  charger, charge point, charging point, laadpaal, laadpunt, Ladepunkt, charging station, station, Ladestation, wallbox,
  cp id, cdr location evse uid, location id, station name, id borne, borne`;
/** A swap of day and month makes a night into a month or more. */
const MAX_STAY_DAYS = 27;

const LAYOUT: Layout = {
  content: 'charging sessions',
  fields: [
    {
      name: 'plugIn',
      kind: 'time',
      headers: [
        `plug in, plug in time, plugged in, start plugin, connected at, connect time, arrival, arrival time, aankomst,
         aankomsttijd, Ankunft, Ankunftszeit, eingesteckt`,
        `start, started, started at, start time, start datetime, start timestamp, session start, transaction start,
         begin, from, starttijd, begintijd, gestart, van, Beginn, Startzeit, Startzeitpunkt, Ladebeginn, von`,
        'connection time, transaction start time, created, session started, start date time, date de début, date démarrage, début',
      ],
    },
    {
      name: 'plugInDate',
      kind: 'time',
      headers: ['start date, startdatum, begindatum', 'date, datum', 'transaction date'],
    },
    {
      name: 'plugOut',
      kind: 'time',
      headers: [
        `plug out, plug out time, plugged out, unplugged, end plugout, disconnected at, disconnect time, departure,
         departure time, vertrek, vertrektijd, Abfahrt, Abfahrtszeit, ausgesteckt`,
        `end, ended, ended at, end time, end datetime, end timestamp, stop, stopped, stopped at, stop time, session end,
         transaction stop, to, eind, einde, eindtijd, stoptijd, gestopt, tot, Ende, Endzeit, Endzeitpunkt, Ladeende, bis`,
        'disconnection time, finished, stop timestamp, stop date time, transaction end, date de fin, date fin, fin',
      ],
    },
    { name: 'plugOutDate', kind: 'time', headers: ['end date, stop date, einddatum, Enddatum'] },
    {
      name: 'energy',
      kind: 'energy',
      headers: [
        `energy, total energy, energy session, session energy, energy delivered, delivered energy, energy charged,
         charged energy, energie, geladen energie, Energiemenge, Lademenge, geladene Energie`,
        'consumption, volume, charged, delivered, total, verbruik, geladen, Verbrauch,',
        "energy consumed, energy added, el, l'énergie, énergie, consommation, consommation totale",
      ],
    },
    {
      name: 'meterStart',
      kind: 'energy',
      headers: [
        'meter start, start meter, start value, start reading, meter start value, beginstand, Anfangszählerstand, Zählerstand Start',
      ],
    },
    {
      name: 'meterStop',
      kind: 'energy',
      headers: [
        `meter stop, meter end, stop meter, end meter, stop value, end value, stop reading, end reading, meter stop value,
         eindstand, Endzählerstand, Zählerstand Ende`,
      ],
    },
    {
      name: 'stay',
      kind: 'duration',
      headers: [
        'connected time, plugin duration, connection duration, stay, total duration, Standzeit',
        'duration, duur, Dauer',
      ],
    },
    {
      name: 'maxPower',
      kind: 'power',
      headers: [
        `max power, maximum power, peak power, max vermogen, maximaal vermogen, piekvermogen, max Leistung,
         maximale Leistung, max Ladeleistung`,
        'power, charging power, vermogen, laadvermogen, Leistung, Ladeleistung',
        'pmax',
      ],
      isDispensable: true,
    },
    { name: 'user', kind: 'text', headers: USER_HEADERS, isDispensable: true },
    {
      name: 'chargePoint',
      kind: 'text',
      // A rank each, since exports often have several of these.
      headers: CHARGER_HEADERS.split(','),
      isDispensable: true,
    },
  ],
  needs: [
    [['plugIn'], ['plugInDate']],
    [['plugOut'], ['plugOutDate'], ['stay']],
    [['energy'], ['meterStart', 'meterStop']],
  ],
  times: [
    ['plugIn', 'plugInDate'],
    ['plugOut', 'plugOutDate'],
  ],
};

export const SESSIONS: Reader<SessionRow> = { layout: LAYOUT, toRows: toSessions };

type Stay = Pick<SessionRow, 'plugInMs' | 'plugOutMs'>;

function toSessions(cells: Cells): SessionRow[] {
  const plugIns = cells.times('plugIn');
  const [stayAt, energyAt] = [staysOf(cells, plugIns), energiesOf(cells)];
  const maxPower = cells.has('maxPower') ? cells.numbers('maxPower') : undefined;
  const users = cells.has('user') ? cells.texts('user') : undefined;
  const chargers = cells.has('chargePoint') ? cells.texts('chargePoint') : undefined;
  const sessions: SessionRow[] = [];
  let longStays = 0;
  cells.forEachRow((row) => {
    const stay = stayAt(row);
    const stayMs = stay.plugOutMs - stay.plugInMs;
    if (stayMs > MAX_STAY_DAYS * DAY_MS) {
      longStays += 1;
      throw new ImpossibleRow(`it lasts ${Math.round(stayMs / DAY_MS)} days; day and month may be swapped`);
    }
    const energyWh = energyAt(row, (MAX_VEHICLE_POWER_W * stayMs) / HOUR_MS);
    const [userId, chargerId] = [users?.optional(row) ?? null, chargers?.key(row) ?? null];
    const wallOffsetMs = plugIns.wallOffsetMs(row, stay.plugInMs);
    sessions.push({ ...stay, wallOffsetMs, energyWh, maxPowerW: vehiclePowerW(maxPower, row), userId, chargerId });
  });
  const { wallZoneAssumed: zone } = plugIns;
  cells.remark(() =>
    zone === undefined
      ? 'sessions are replayed at the hours of their own clocks'
      : cells.settings.zone !== undefined
        ? `sessions are replayed at the hours of ${zone}`
        : `the file does not say where its drivers live, so sessions are replayed at the hours of ${zone}; --zone sessions=ZONE names another`,
  );
  if (longStays > 0)
    cells.remark(
      () =>
        `stays of over ${MAX_STAY_DAYS} days are skipped (${longStays}); if day and month are swapped in them, other rows may have the wrong date too`,
    );
  return sessions.sort((a, b) => a.plugInMs - b.plugInMs);
}

function staysOf(cells: Cells, plugIns: TimeColumn): (row: number) => Stay {
  const ends = cells.has('stay') ? cells.numbers('stay') : cells.times('plugOut');
  const mayEndNextDay = cells.borrowsDate('plugOut');
  return (row) => {
    const plugIn = plugIns.moment(row);
    const staysUntil = (laterDays: number): Stay[] =>
      'moment' in ends
        ? possibleStays(plugIn, ends.moment(row, laterDays))
        : instantsMs(plugIn).flatMap((plugInMs) => possibleStays(plugInMs, plugInMs + ends.required(row)));
    const sameDay = staysUntil(0);
    const [stay, otherStay] = sameDay.length === 0 && mayEndNextDay ? staysUntil(1) : sameDay;
    if (stay === undefined) throw ends.impossible(row, 'is not after the plug-in');
    if (otherStay !== undefined) throw new ImpossibleRow('it starts or ends in the hour that comes twice that night');
    return stay;
  };
}

function energiesOf(cells: Cells): (row: number, mostWh: number) => number {
  const starts = cells.has('energy') ? undefined : cells.numbers('meterStart');
  const energy = cells.numbers(starts ? 'meterStop' : 'energy');
  return (row, mostWh) => {
    const energyWh = energy.required(row) - (starts?.required(row) ?? 0);
    if (starts && energyWh < 0) throw energy.impossible(row, 'is below the reading at the start');
    checkVehicleEnergy(energy, row, energyWh);
    if (energyWh > mostWh) throw energy.impossible(row, 'cannot be charged in so short a stay');
    return energyWh;
  };
}

/** Sessions are no ordered series, so only "out after in" can settle a time in the repeated hour. */
function possibleStays(plugIn: Moment, plugOut: Moment): Stay[] {
  return instantsMs(plugIn)
    .flatMap((plugInMs) => instantsMs(plugOut).map((plugOutMs) => ({ plugInMs, plugOutMs })))
    .filter(({ plugInMs, plugOutMs }) => plugOutMs > plugInMs);
}

function instantsMs(moment: Moment): number[] {
  return typeof moment === 'number' ? [moment] : [moment.firstMs, moment.secondMs];
}
