import { publicationsWith } from '../publications.js';
import { type Grid, SAMPLE_ROWS } from '../table/table.js';
import { quoted } from '../values/text.js';

const UNIT_KEY = /^(unit|units|quantity_Measurement_Unit_name)$/i;
/** More is no table: it is a document keyed by times or ids. */
const [MAX_KEYS, MAX_KINDS] = [500, 200];

/** A JSON object or an XML element. */
export interface DocumentRecord {
  /** The key or tag that it stands under. */
  kind: string;
  line: number;
  values: Record<string, unknown>;
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** One for each kind of record, wherever in the document they are; the most numerous first. */
export function documentGrids(records: readonly DocumentRecord[]): Grid[] {
  const kinds = new Map<string, DocumentRecord[]>();
  for (const record of records.flatMap((one) => [one, ...rowsOfColumns(one)]))
    if (kinds.get(record.kind)?.push(record) === undefined) kinds.set(record.kind, [record]);
  const units = new Set(
    records.flatMap(({ values }) =>
      Object.keys(values).flatMap((key) => (UNIT_KEY.test(key) ? textOf(values[key]) : [])),
    ),
  );
  return [...kinds]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_KINDS)
    .map(([kind, rows], _, all) => {
      const hasTwin = all.some(([other, { length }]) => other !== kind && length === rows.length && length > 2);
      return {
        ...gridOf(rows),
        captions: units.size === 1 ? [...units] : [],
        place: hasTwin && kind ? `the records under ${quoted(kind)}` : undefined,
      };
    });
}

function gridOf(rows: readonly DocumentRecord[]): Omit<Grid, 'captions'> {
  /** By header. An object within a record gives it columns of its own, as `token.uid`. */
  const paths = new Map<string, readonly [string, string?]>();
  for (const { values } of rows) {
    for (const [key, value] of Object.entries(values)) {
      if (paths.size >= MAX_KEYS) break;
      if (!isObject(value)) paths.set(key, [key]);
      else for (const inner of Object.keys(value).slice(0, MAX_KEYS)) paths.set(`${key}.${inner}`, [key, inner]);
    }
  }
  // Documents leave unused values out, so a day with one direction idle lacks that key altogether.
  for (const { omissible = [] } of publicationsWith([...paths.keys()]))
    for (const key of omissible) paths.set(key, [key]);
  const cellsOf = ({ values }: DocumentRecord): string[] =>
    Array.from(paths.values(), ([key, inner]) => {
      const value = values[key];
      return textOf(inner === undefined ? value : isObject(value) ? value[inner] : undefined);
    });
  return {
    line: rows[0]?.line ?? 1,
    headers: [...paths.keys()],
    sample: rows.slice(0, SAMPLE_ROWS).map(cellsOf),
    rowCount: rows.length,
    mayLackColumns: paths.size >= MAX_KEYS,
    usualDecimalMark: '.',
    read(_positions, visit): void {
      for (const row of rows) visit(cellsOf(row), row.line);
    },
  };
}

/** Some documents have a list for each column. */
function rowsOfColumns({ kind, line, values }: DocumentRecord): DocumentRecord[] {
  const lists = Object.entries(values).filter(
    (entry): entry is [string, unknown[]] => Array.isArray(entry[1]) && !entry[1].some(isObject),
  );
  const length = lists[0]?.[1].length ?? 0;
  if (lists.length < 2 || lists.some(([, list]) => list.length !== length)) return [];
  return Array.from({ length }, (_, index) => ({
    kind: `${kind}[]`,
    line,
    values: Object.fromEntries(lists.map(([key, list]) => [key, list[index]])),
  }));
}

/** Every object in a parsed document, parents first, in the order of the text. */
export function* objectsIn(root: unknown): Generator<{ kind: string; values: Record<string, unknown> }> {
  const pending: [string, unknown][] = [['', root]];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [kind, node] = next;
    if (typeof node !== 'object' || node === null) continue;
    if (isObject(node)) yield { kind, values: node };
    for (const [key, child] of Object.entries(node).reverse()) pending.push([Array.isArray(node) ? kind : key, child]);
  }
}

export function textOf(value: unknown): string {
  if (value === null || value === undefined) return '';
  return typeof value === 'object' ? '(nested data)' : String(value).trim();
}
