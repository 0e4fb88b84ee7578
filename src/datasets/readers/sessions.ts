import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import { ImpossibleRow } from '../table/skip-log.js';
import type { Moment } from '../values/local-clock.js';
import { HOUR_MS } from '../values/timestamp.js';
import type { Reader } from './reader.js';
import { checkVehicleEnergy, MAX_VEHICLE_POWER_W, USER_HEADERS, vehiclePowerW } from './vehicle.js';

export interface SessionRow {
  plugInMs: number;
  plugOutMs: number;
  energyWh: number;
  maxPowerW: number | null;
  userId: string | null;
  chargerId: string | null;
}

const CHARGER_HEADERS = `charger id, charge point id, charge box id, laadpaal id, Ladepunkt ID, station id, evse id,
  charger, charge point, charging point, laadpaal, laadpunt, Ladepunkt, charging station, station, Ladestation, wallbox`;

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
      ],
    },
    { name: 'plugInDate', kind: 'time', headers: ['start date, startdatum, begindatum', 'date, datum'] },
    {
      name: 'plugOut',
      kind: 'time',
      headers: [
        `plug out, plug out time, plugged out, unplugged, end plugout, disconnected at, disconnect time, departure,
         departure time, vertrek, vertrektijd, Abfahrt, Abfahrtszeit, ausgesteckt`,
        `end, ended, ended at, end time, end datetime, end timestamp, stop, stopped, stopped at, stop time, session end,
         transaction stop, to, eind, einde, eindtijd, stoptijd, gestopt, tot, Ende, Endzeit, Endzeitpunkt, Ladeende, bis`,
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
      ],
    },
    {
      name: 'maxPower',
      kind: 'power',
      headers: [
        `max power, maximum power, peak power, max vermogen, maximaal vermogen, piekvermogen, max Leistung,
         maximale Leistung, max Ladeleistung`,
        'power, charging power, vermogen, laadvermogen, Leistung, Ladeleistung',
      ],
    },
    { name: 'user', kind: 'text', headers: USER_HEADERS },
    {
      name: 'chargePoint',
      kind: 'text',
      // A rank each, since exports often have several of these.
      headers: CHARGER_HEADERS.split(','),
    },
  ],
  needs: [
    ['plugIn', 'plugOut', 'energy'],
    ['plugIn', 'plugOutDate', 'energy'],
    ['plugInDate', 'plugOut', 'energy'],
    ['plugInDate', 'plugOutDate', 'energy'],
  ],
  publications: [
    { headers: ['plugin_time', 'plugout_time', 'energy_session'], units: { energy: 'kWh' } },
    {
      headers: ['Started', 'Ended', 'TotalEnergy', 'ConnectedTime', 'MaxPower'],
      units: { energy: 'Wh', maxPower: 'W' },
    },
    { headers: ['Started', 'Ended', 'TotalEnergy', 'ConnectedTime'], units: { energy: 'Wh' } },
  ],
};

export const SESSIONS: Reader<SessionRow> = { layout: LAYOUT, toRows: toSessions };

function toSessions(cells: Cells): SessionRow[] {
  const [plugIns, plugOuts] = [cells.times('plugIn', 'plugInDate'), cells.times('plugOut', 'plugOutDate')];
  const energy = cells.numbers('energy');
  const maxPower = cells.has('maxPower') ? cells.numbers('maxPower') : undefined;
  const users = cells.has('user') ? cells.texts('user') : undefined;
  const chargers = cells.has('chargePoint') ? cells.texts('chargePoint') : undefined;
  const sessions: SessionRow[] = [];
  cells.forEachRow((row) => {
    const [stay, otherStay] = possibleStays(plugIns.moment(row), plugOuts.moment(row));
    if (stay === undefined) throw plugOuts.impossible(row, 'is not after the plug-in');
    if (otherStay !== undefined) throw new ImpossibleRow('it starts or ends in the hour that comes twice that night');
    const energyWh = energy.required(row);
    checkVehicleEnergy(energy, row, energyWh);
    if (energyWh > (MAX_VEHICLE_POWER_W * (stay.plugOutMs - stay.plugInMs)) / HOUR_MS) {
      throw energy.impossible(row, 'cannot be charged in so short a stay');
    }
    const [userId, chargerId] = [users?.optional(row) ?? null, chargers?.key(row) ?? null];
    sessions.push({ ...stay, energyWh, maxPowerW: vehiclePowerW(maxPower, row), userId, chargerId });
  });
  return sessions.sort((a, b) => a.plugInMs - b.plugInMs);
}

/** Sessions are no ordered series, so only "out after in" can settle a time in the repeated hour. */
function possibleStays(plugIn: Moment, plugOut: Moment): { plugInMs: number; plugOutMs: number }[] {
  return instantsMs(plugIn)
    .flatMap((plugInMs) => instantsMs(plugOut).map((plugOutMs) => ({ plugInMs, plugOutMs })))
    .filter(({ plugInMs, plugOutMs }) => plugOutMs > plugInMs);
}

function instantsMs(moment: Moment): number[] {
  return typeof moment === 'number' ? [moment] : [moment.firstMs, moment.secondMs];
}
