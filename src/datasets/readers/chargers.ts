import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { keyOf, plainCharacters, quoted } from '../values/text.js';
import { parseTimeOfDay } from '../values/time-of-day.js';
import type { Reader } from './reader.js';
import { checkVehicleEnergy } from './vehicle.js';

export interface ChargerRow {
  line: number;
  id: string;
  password: string | null;
  securityProfile: number | null;
  /** The owner's standing permission; null where the file does not say. */
  permission: boolean | null;
  /** HH:MM. */
  departure: string | null;
  energyWh: number | null;
  /** The address of its back office. */
  upstream: string | null;
}

const YES = ['yes', 'y', 'true', '1', 'x', 'ja', 'j', 'waar', 'wahr'];
const NO = ['no', 'n', 'false', '0', 'nee', 'nein', 'onwaar', 'falsch'];
const TOTAL = /^((grand )?totals?|sum|(eind)?totaal|summe|gesamt):?$/i;
/** What a spreadsheet makes of a long serial number. */
const MANGLED_NUMBER = /^\d(\.\d+)?E\+\d+$/i;

const LAYOUT: Layout = {
  content: 'chargers',
  fields: [
    {
      name: 'chargerId',
      kind: 'text',
      headers: [
        'charger id, charge point id, charge box id, station id, ocpp id, identity, laadpaal id',
        'id, charger, charge point, laadpaal, Ladepunkt',
      ],
    },
    { name: 'password', kind: 'text', headers: ['password, authorization key, wachtwoord, Passwort'] },
    { name: 'security', kind: 'text', headers: ['security, security profile'] },
    { name: 'permission', kind: 'text', headers: ['permission, consent, toestemming, Zustimmung'] },
    {
      name: 'departure',
      kind: 'text',
      headers: ['departure, usual departure, departure time, vertrek, vertrektijd, Abfahrt'],
    },
    { name: 'usualEnergy', kind: 'energy', headers: ['energy, usual energy, energie, Energie'] },
    { name: 'upstream', kind: 'text', headers: ['upstream, upstream url, back office url'] },
  ],
  needs: [[['chargerId']]],
};

export const CHARGERS: Reader<ChargerRow> = { layout: LAYOUT, toRows: toChargers };

function toChargers(cells: Cells): ChargerRow[] {
  const column = (field: string): ((row: number) => string | null) => {
    const texts = cells.has(field) ? cells.texts(field) : undefined;
    return (row) => texts?.optional(row) ?? null;
  };
  const [ids, passwords, security] = [column('chargerId'), column('password'), column('security')];
  const [permissions, departures, upstreams] = [column('permission'), column('departure'), column('upstream')];
  const energy = cells.has('usualEnergy') ? cells.numbers('usualEnergy') : undefined;
  const chargers: ChargerRow[] = [];
  cells.forEachRow((row) => {
    const id = ids(row);
    if (id === null) throw new ImpossibleRow('the charger id is missing');
    if (TOTAL.test(id)) throw new ImpossibleRow(`${quoted(id)} is a row of totals`);
    if (MANGLED_NUMBER.test(id)) throw new ImpossibleRow(`${quoted(id)} is an id that a spreadsheet took for a number`);
    const energyWh = energy?.optional(row) ?? null;
    if (energy && energyWh !== null) checkVehicleEnergy(energy, row, energyWh);
    chargers.push({
      line: cells.lineOf(row),
      id,
      password: passwords(row),
      securityProfile: readCell(security(row), 'a security profile from 0 to 3', (text) =>
        /^[0-3]([.,]0+)?$/.test(text) ? Number(text[0]) : null,
      ),
      permission: readCell(permissions(row), 'yes or no', yesOrNo),
      departure: readCell(departures(row), 'a time of day', parseTimeOfDay),
      energyWh,
      upstream: upstreams(row),
    });
  });
  return chargers;
}

function yesOrNo(text: string): boolean | null {
  if (YES.includes(keyOf(text))) return true;
  return NO.includes(keyOf(text)) ? false : null;
}

function readCell<Value>(text: string | null, expected: string, parse: (text: string) => Value | null): Value | null {
  const value = text === null ? null : parse(plainCharacters(text));
  if (text !== null && value === null) throw new ImpossibleRow(`${quoted(text)} is not ${expected}`);
  return value;
}
