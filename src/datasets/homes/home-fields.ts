import { InputError } from '../../runtime/errors.js';
import { LOAD } from '../readers/load.js';
import type { Field, Layout } from '../table/layout.js';

const MAX_HOMES = 2_000;

export function checkHomeCount(path: string, count: number): void {
  if (count > MAX_HOMES)
    throw new InputError(`${path}: the file is over the limit of ${MAX_HOMES.toLocaleString('en')} homes`);
}

export const HOME: Field = {
  name: 'home',
  kind: 'text',
  headers: [
    `home, household, house, dwelling, woning, huis, huishouden, Haushalt, Haus, Wohnung, logement, foyer`
      .split(',')
      .flatMap((word) => ['', 'id', 'name', 'number', 'no', 'nr'].map((end) => `${word} ${end}`))
      .join(),
    `member, member id, participant, participant id, customer, customer id, prosumer, building, building id, apartment,
     site, site id, address, deelnemer, lid, klant, adres, Teilnehmer, Mitglied, Kunde, Adresse`,
    'name, naam, user, user id',
    'meter, meter id, ean, ean code, ean id, Zähler, Zählpunkt',
    'id',
  ],
};

/** These name a home's column, or the name in its rows: to be read as a home, and to be left out. */
export const IS_HOME: Field = { name: 'isHome', kind: 'text', headers: [], isSummed: true };
export const NOT_HOME: Field = { name: 'notHome', kind: 'text', headers: [], isSummed: true };
export const COLUMN_CHOICES = [IS_HOME, NOT_HOME];

/** A net figure is an offtake that may be below zero. */
const NET_HEADERS = 'net, netto, net load, net consumption, net demand, net import, netto verbruik, saldo';

/** Those of a load, but for the forecast. */
export const HOME_FLOWS: readonly Field[] = LOAD.layout.fields
  .filter(({ kind, name }) => kind === 'flow' && name !== 'forecast')
  .map((field) => (field.name === 'offtake' ? { ...field, headers: [...field.headers, NET_HEADERS] } : field));

export const HOMES_LAYOUT: Layout = {
  ...LOAD.layout,
  content: 'homes',
  fields: [...LOAD.layout.fields.filter(({ kind }) => kind === 'time'), HOME, ...HOME_FLOWS],
  seriesKey: HOME,
  headBytes: 1_000_000,
};
