import { seriesLayout } from '../readers/series.js';
import { DIRECTION_HEADERS } from '../readers/signal.js';
import type { Field, Layout } from '../table/layout.js';

export const UP_WORDS = ['up', 'upward', 'pos', 'positive', 'positiv', 'opregelen', 'op', 'upp'];
export const DOWN_WORDS = ['down', 'downward', 'neg', 'negative', 'negativ', 'afregelen', 'af', 'ned'];

const CAPACITY_PRICES = ['capacity price', 'capaciteitsprijs', 'Leistungspreis'];
const PRICES = ['price', 'prices', 'prijs', 'Preis', 'pris'];
const VOLUMES = ['volume', 'quantity', 'procured', 'Menge', 'volym'];

/** Each name before and after each word for the direction. */
const headersOf = (words: readonly string[], names: readonly string[]): string =>
  words.flatMap((word) => names.flatMap((name) => [word + name, name + word, `afrr ${word} ${name}`])).join();

const priceField = (name: string, words: readonly string[]): Field => ({
  name,
  kind: 'capacity price',
  headers: [headersOf(words, CAPACITY_PRICES), headersOf(words, PRICES), headersOf(words, ['', 'capacity'])],
  isWaivable: true,
});

const volumeField = (name: string, headers: string): Field => ({
  name,
  kind: 'power',
  headers: [headers],
  isDispensable: true,
});

/** It may name the block too, as POS_00_04 does. */
export const DIRECTION: Field = {
  name: 'capacityDirection',
  kind: 'text',
  headers: [...DIRECTION_HEADERS, 'product, product name, Produkt'],
};
export const END: Field = { name: 'capacityEnd', kind: 'time', headers: ['end, end time, to, until, tot, Ende, bis'] };

const SERIES = seriesLayout('capacityTime', 'capacityDate', {
  content: 'capacity prices',
  fields: [
    END,
    priceField('upCapacityPrice', UP_WORDS),
    priceField('downCapacityPrice', DOWN_WORDS),
    DIRECTION,
    {
      name: 'capacityPrice',
      kind: 'capacity price',
      headers: [CAPACITY_PRICES.join(), 'average capacity price', `${PRICES.join()},`],
    },
    volumeField('upCapacity', headersOf(UP_WORDS, VOLUMES)),
    volumeField('downCapacity', headersOf(DOWN_WORDS, VOLUMES)),
    volumeField('capacity', VOLUMES.join()),
  ],
  needs: [
    [
      ['upCapacityPrice', 'downCapacityPrice'],
      [DIRECTION.name, 'capacityPrice'],
    ],
  ],
});

const [time, date, ...others] = SERIES.fields as [Field, Field, ...Field[]];

export const START: Field = { ...time, headers: [...time.headers, 'block, blok, time slice, slot, Zeitscheibe'] };
export const DATE: Field = date;

export const CAPACITY_LAYOUT: Layout = {
  ...SERIES,
  fields: [START, DATE, ...others],
  times: [
    [START.name, DATE.name],
    // An end has no date of its own, and borrows that of the start.
    [END.name, ''],
  ],
  seriesKey: DIRECTION,
};
