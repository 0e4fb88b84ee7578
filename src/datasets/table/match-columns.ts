import { InputError } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import { keyOf, quoted } from '../values/text.js';
import { findUnit, isQuantity } from '../values/units.js';
import { rankOf, unitInHeader, zoneInHeader } from './header.js';
import type { Field, Layout } from './layout.js';
import type { ColumnMatch } from './table.js';

const MAX_HEADERS_SHOWN = 15;

/** A row, or the keys of a kind of record, that may be the header. */
export interface HeaderCandidate {
  line: number;
  headers: readonly string[];
}

/** The first candidate with all the fields needed, and its columns. Otherwise says what the nearest one lacks. */
export function matchColumns<Candidate extends HeaderCandidate>(
  path: string,
  candidates: readonly Candidate[],
  layout: Layout,
  settings: Settings,
): { candidate: Candidate; matches: ColumnMatch[] } {
  let nearest: { candidate: Candidate; missing: string[] } | undefined;
  for (const candidate of candidates) {
    const found = layout.fields.filter((field) => positionsOf(field, candidate.headers, settings).length > 0);
    const missing = missingFields(layout, found, settings);
    if (missing.length === 0) {
      const matches = fieldsInUse(layout, found, settings).map((field) =>
        matchColumn(path, field, candidate, layout, settings),
      );
      return { candidate, matches };
    }
    const gain = nearest === undefined ? 1 : nearest.missing.length - missing.length;
    if (gain > 0 || (gain === 0 && candidate.headers.length > (nearest?.candidate.headers.length ?? 0))) {
      nearest = { candidate, missing };
    }
  }
  if (nearest === undefined) throw new InputError(`${path}: not a file of ${layout.content}: no row names the columns`);
  throw missingColumnsError(path, layout, nearest.candidate, nearest.missing, settings);
}

/** Naming a column by flag picks the set of fields that it belongs to. */
function allowedNeeds(layout: Layout, settings: Settings): Layout['needs'] {
  const namedCounts = layout.needs.map((need) => need.filter((name) => name in settings.columns).length);
  return layout.needs.filter((_, index) => namedCounts[index] === Math.max(...namedCounts));
}

function missingFields(layout: Layout, found: readonly Field[], settings: Settings): string[] {
  const isMissing = (name: string): boolean => !found.some((field) => field.name === name);
  const named = layout.fields.map((field) => field.name).filter((name) => name in settings.columns);
  const gaps = allowedNeeds(layout, settings).map((need) => {
    const missing = [...new Set([...need, ...named])].filter(isMissing);
    return { missing, share: missing.length / need.length };
  });
  return gaps.reduce((smallest, gap) => (gap.share < smallest.share ? gap : smallest)).missing;
}

function fieldsInUse(layout: Layout, found: readonly Field[], settings: Settings): Field[] {
  const names = found.map((field) => field.name);
  const need = allowedNeeds(layout, settings).find((fields) => fields.every((name) => names.includes(name))) ?? [];
  const alternatives = layout.needs.flat();
  return found.filter(({ name, kind }) => kind === 'time' || need.includes(name) || !alternatives.includes(name));
}

/** The columns with the best claim to a field. */
function positionsOf(field: Field, headers: readonly string[], settings: Settings): number[] {
  const named = settings.columns[field.name];
  const ranks = headers.map((header) => {
    if (named === undefined) return rankOf(field, header) ?? Infinity;
    if (header === named.trim()) return 0;
    return keyOf(header) === keyOf(named) ? 1 : Infinity;
  });
  const bestRank = ranks.reduce((best, rank) => Math.min(best, rank), Infinity);
  const positions = bestRank === Infinity ? [] : [...ranks.keys()].filter((position) => ranks[position] === bestRank);
  if (field.kind !== 'time') return positions;
  if (positions.every((position) => headers[position] === '')) return positions.slice(0, 1);
  // Of the same time in UTC and on the local clock, UTC has no repeated hour.
  const inUtc = positions.filter((position) => zoneInHeader(headers[position] ?? '') === 'UTC');
  return inUtc.length > 0 ? inUtc : positions;
}

function matchColumn(
  path: string,
  field: Field,
  { line, headers }: HeaderCandidate,
  layout: Layout,
  settings: Settings,
): ColumnMatch {
  const [position = 0, rival] = positionsOf(field, headers, settings);
  const header = headers[position] ?? '';
  if (rival !== undefined) {
    const fix = header === headers[rival] ? 'rename one' : `choose with --column ${field.name}=HEADER`;
    const both = `${quoted(header)} and ${quoted(headers[rival] ?? '')}`;
    throw new InputError(`${path}, line ${line}: both ${both} could be ${field.name}; ${fix}`);
  }
  if (!isQuantity(field.kind)) return { field, position, header, unit: undefined, zone: zoneInHeader(header) };
  const keys = headers.map(keyOf);
  const publication = layout.publications.find((known) => known.headers.every((name) => keys.includes(keyOf(name))));
  const isPublishedColumn = publication?.headers.some((name) => keyOf(name) === keyOf(header));
  const publishedUnit = isPublishedColumn ? publication?.units[field.name] : undefined;
  const unit = unitInHeader(field, header) ?? findUnit(field.kind, publishedUnit ?? '');
  return { field, position, header, unit, zone: undefined };
}

function missingColumnsError(
  path: string,
  layout: Layout,
  { line, headers }: HeaderCandidate,
  missing: readonly string[],
  settings: Settings,
): InputError {
  const wanted = missing.map((name) => (name in settings.columns ? `${name} ("${settings.columns[name]}")` : name));
  const shown = headers.slice(0, MAX_HEADERS_SHOWN).map(quoted).join(', ');
  const more = headers.length > MAX_HEADERS_SHOWN ? ', ...' : '';
  const flags = missing.map((name) => `--column ${name}=HEADER`).join(' ');
  return new InputError(
    `${path}, line ${line}: no column for ${wanted.join(', ')} among ${shown}${more}. ` +
      `If this is a file of ${layout.content}, use ${flags}`,
  );
}
