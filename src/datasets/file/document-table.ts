import type { Settings } from '../options.js';
import type { Layout } from '../table/layout.js';
import { matchColumns } from '../table/match-columns.js';
import type { Table } from '../table/table.js';
import { findUnit } from '../values/units.js';

const POWER_UNIT_KEY = 'quantity_Measurement_Unit_name';

/** A JSON object or an XML element. */
export interface DocumentRecord {
  /** The key or tag that it stands under. */
  kind: string;
  line: number;
  values: Record<string, unknown>;
}

/** The records of the kind that has the fields needed, wherever in the document they are. */
export function documentTable(
  path: string,
  records: readonly DocumentRecord[],
  layout: Layout,
  settings: Settings,
): Table {
  const kinds = new Map<string, { line: number; keys: Set<string>; rows: DocumentRecord[] }>();
  for (const record of records) {
    const kind = kinds.get(record.kind) ?? { line: record.line, keys: new Set<string>(), rows: [] };
    kinds.set(record.kind, kind);
    kind.rows.push(record);
    for (const key of Object.keys(record.values)) kind.keys.add(key);
  }
  const candidates = [...kinds.values()].map(({ line, keys, rows }) => ({
    line,
    headers: withOmitted(keys, layout),
    rows,
  }));
  const { candidate, matches } = matchColumns(path, candidates, layout, settings);
  const declaredUnit = findUnit(
    'power',
    textOf(records.find(({ values }) => POWER_UNIT_KEY in values)?.values[POWER_UNIT_KEY]),
  );
  const columns = matches.map((match) => ({
    ...match,
    unit: match.field.kind === 'power' ? (declaredUnit ?? match.unit) : match.unit,
    cells: candidate.rows.map(({ values }) => textOf(values[match.header])),
  }));
  return { path, columns, lines: candidate.rows.map(({ line }) => line), usualDecimalMark: '.' };
}

/** Every object in a parsed document, parents first, in the order of the text. */
export function* objectsIn(root: unknown): Generator<{ kind: string; values: Record<string, unknown> }> {
  const pending: [string, unknown][] = [['', root]];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [kind, node] = next;
    if (typeof node !== 'object' || node === null) continue;
    if (!Array.isArray(node)) yield { kind, values: node as Record<string, unknown> };
    for (const [key, child] of Object.entries(node).reverse()) pending.push([Array.isArray(node) ? kind : key, child]);
  }
}

/** Documents leave unused values out, so a day with one direction idle lacks that key altogether. */
function withOmitted(keys: ReadonlySet<string>, layout: Layout): string[] {
  const omitted = layout.publications.flatMap(({ headers, omissible = [] }) =>
    headers.every((header) => keys.has(header) || omissible.includes(header)) ? omissible : [],
  );
  return [...new Set([...keys, ...omitted])];
}

function textOf(value: unknown): string {
  if (value === null || value === undefined) return '';
  return typeof value === 'object' ? '(nested data)' : String(value).trim();
}
