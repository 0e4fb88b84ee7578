import type { Cells } from '../table/cells.js';
import type { Field } from '../table/layout.js';
import type { NumberColumn } from '../table/number-column.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { keyOf, quoted, wordsOf } from '../values/text.js';
import type { Reader } from './reader.js';
import { seriesLayout, Timeline } from './series.js';
import { DIRECTION_HEADERS } from './signal.js';

export interface StatementRow {
  /** As the file has it: the start of an ISP, or its end. */
  tMs: number;
  /** Sizes. Null for a direction that the file has no column for. */
  upWh: number | null;
  downWh: number | null;
  /** For both directions; null where the file has no amounts. */
  amountCents: number | null;
}

const WAYS = {
  up: ['up', 'upward', 'pos', 'positive', 'positiv', 'opregelen', 'op', 'opregel'],
  down: ['down', 'downward', 'neg', 'negative', 'negativ', 'afregelen', 'af', 'afregel'],
} as const;
type Way = keyof typeof WAYS;
/** As TSO documents have them. */
const WAY_CODES: Readonly<Record<string, Way>> = { a01: 'up', a02: 'down', '+': 'up', '-': 'down' };

const ENERGY_NAMES = [
  ['settled energy', 'settled volume', 'settled', 'paid energy', 'abgerechnete Menge', 'Abrechnungsmenge'],
  ['energy', 'volume', 'quantity', 'energie', 'hoeveelheid', 'Menge', 'Arbeit', 'Regelarbeit'],
  ['activated energy', 'activated volume', 'delivered energy', 'delivered', ''],
];
const AMOUNT_NAMES = [
  ['amount', 'net amount', 'total amount', 'bedrag', 'Betrag', 'Nettobetrag', 'Gesamtbetrag'],
  ['remuneration', 'payment', 'revenue', 'settlement', 'vergoeding', 'Vergütung', 'Entgelt', 'Erlös'],
];
const TOTAL = /^(grand)?(sub)?(totals?|totaal|sum|summe|gesamt|gesamtsumme|yhteensa)$/;

function field(name: string, kind: Field['kind'], ranks: readonly string[][], way?: Way): Field {
  const spell = (usual: string): string[] =>
    way ? WAYS[way].flatMap((word) => [`${word} ${usual}`, `${usual} ${word}`]) : [usual];
  return { name, kind, headers: ranks.map((names) => names.flatMap(spell).join(',')) };
}

const DIRECTION: Field = { name: 'direction', kind: 'text', headers: DIRECTION_HEADERS };

const LAYOUT = {
  ...seriesLayout('start', 'startDate', {
    content: "a TSO's statement",
    fields: [
      { ...field('upEnergy', 'energy', ENERGY_NAMES, 'up'), isWaivable: true },
      { ...field('downEnergy', 'energy', ENERGY_NAMES, 'down'), isWaivable: true },
      DIRECTION,
      field('energy', 'energy', ENERGY_NAMES),
      field('amount', 'money', AMOUNT_NAMES),
      field('upAmount', 'money', AMOUNT_NAMES, 'up'),
      field('downAmount', 'money', AMOUNT_NAMES, 'down'),
    ],
    needs: [
      [
        ['upEnergy', 'downEnergy'],
        ['direction', 'energy'],
      ],
    ],
  }),
  seriesKey: DIRECTION,
};

export const STATEMENT: Reader<StatementRow> = { layout: LAYOUT, toRows: toStatement };

/** Rows of one time are added up, since a TSO may give a row to each bid. */
function toStatement(cells: Cells): StatementRow[] {
  const times = cells.times('start');
  const numbers = (name: string): NumberColumn | undefined => (cells.has(name) ? cells.numbers(name) : undefined);
  const both = numbers('energy');
  const energies = { up: both ?? numbers('upEnergy'), down: both ?? numbers('downEnergy') };
  const amounts = (cells.has('amount') ? ['amount'] : ['upAmount', 'downAmount']).flatMap(
    (name) => numbers(name) ?? [],
  );
  if (amounts.length === 0) cells.remark(() => 'amount: no column found; --column amount=HEADER names one');

  const byTime = new Map<number, StatementRow>();
  let repeats = 0;
  for (const [ways, rows] of rowsByWays(cells)) {
    const timeline = new Timeline(cells, times, rows);
    for (const [index, tMs] of timeline.timesMs.entries()) {
      if (tMs === timeline.timesMs[index - 1]) repeats += 1;
      cells.tryRow(timeline.rows[index] ?? 0, (row) => {
        const before = byTime.get(tMs);
        const energyWh = (way: Way): number | null => {
          const column = energies[way];
          if (column === undefined) return null;
          const statedWh = ways.includes(way) ? (column.optional(row) ?? 0) : 0;
          if (way === 'up' && statedWh < 0) throw column.impossible(row, 'is negative, but upward');
          return (before?.[`${way}Wh`] ?? 0) + Math.abs(statedWh);
        };
        const cents = amounts.reduce((sum, column) => sum + (column.optional(row) ?? 0), before?.amountCents ?? 0);
        const amountCents = amounts.length > 0 ? cents : null;
        byTime.set(tMs, { tMs, upWh: energyWh('up'), downWh: energyWh('down'), amountCents });
      });
    }
  }
  if (repeats > 0) cells.remark(() => `${repeats} rows have the time and direction of another, and are added to it`);
  return [...byTime.values()].sort((a, b) => a.tMs - b.tMs);
}

/** Each direction's rows apart, since their order is what places a time in the hour that comes twice. */
function rowsByWays(cells: Cells): [ways: Way[], rows: number[]][] {
  const labels = cells.table.columns.filter(({ field: { kind } }) => kind === 'time' || kind === 'text');
  const isTotal = (row: number): boolean =>
    labels.some((column) => wordsOf(column.cells[row] ?? '').some((word) => TOTAL.test(word)));
  const rows = [...cells.table.lines.keys()].filter((row) => !isTotal(row));
  if (rows.length < cells.table.lines.length) cells.remark(() => 'rows of totals are left out');
  const column = labels.find(({ field }) => field === DIRECTION);
  if (column === undefined) return [[['up', 'down'], rows]];
  const directions = cells.texts(DIRECTION.name);
  const found: Record<Way, number[]> = { up: [], down: [] };
  // A lone minus is a direction here, and not a blank.
  const wayAt = (row: number): Way => wayOf(directions.key(row) ?? column.cells[row] ?? '');
  for (const row of rows) cells.tryRow(row, () => found[wayAt(row)].push(row));
  return [
    [['up'], found.up],
    [['down'], found.down],
  ];
}

function wayOf(cell: string): Way {
  const code = keyOf(cell) || cell.trim();
  const named = (['up', 'down'] as const).filter((way) => WAYS[way].some((word) => wordsOf(cell).includes(word)));
  const way = Object.hasOwn(WAY_CODES, code) ? WAY_CODES[code] : named.length === 1 ? named[0] : undefined;
  if (way === undefined) throw new ImpossibleRow(`direction ${quoted(cell)} is neither up nor down`);
  return way;
}
