import type { Settings } from '../options.js';
import { publicationsWith } from '../publications.js';
import { findUnit } from '../values/units.js';
import { rankOf, signedKeyOf, tariffOf, unitInHeader, zoneInHeader } from './header.js';
import { type Field, type Layout, type Need, type Publication, quantitiesOf } from './layout.js';
import { holdsTimes, holdsTimesOfDay, sampleOf } from './sample.js';
import type { ColumnMatch, Grid } from './table.js';

/** The columns with the best claim to a field. Several are rivals, unless they are to be added up. */
export interface Claim {
  readonly field: Field;
  readonly positions: readonly number[];
  readonly isNamed: boolean;
  readonly isSum: boolean;
}

export interface Match {
  readonly grid: Grid;
  readonly layout: Layout;
  readonly publication: Publication | undefined;
  /** Of the fields in use. */
  readonly claims: readonly Claim[];
  /** For each need that is not met, the fields that each way of meeting it still lacks, nearest first. */
  readonly lacks: readonly Need[];
}

/** The first grid with all that is needed, or else the nearest. */
export function bestMatch(grids: readonly Grid[], layout: Layout, settings: Settings): Match | undefined {
  // Metadata is a single record, and a title has hardly two different cells.
  const merits = ({ grid, lacks }: Match): number[] => [
    Math.min(2, grid.sample.length),
    -lacks.reduce((count, [nearest = []]) => count + nearest.length, 0),
    grid.rowCount ?? 0,
    new Set(grid.headers).size,
  ];
  let nearest: Match | undefined;
  for (const grid of grids.filter(({ isNumbered }) => !isNumbered)) {
    const match = matchEitherForm(grid, layout, settings);
    if (match.lacks.length === 0) return match;
    const before = nearest ? merits(nearest) : [];
    const gain = merits(match)
      .map((merit, index) => merit - (before[index] ?? -1))
      .find((difference) => difference !== 0);
    if ((gain ?? 0) > 0) nearest = match;
  }
  return nearest;
}

function matchEitherForm(grid: Grid, layout: Layout, settings: Settings): Match {
  const publication = publicationsWith(grid.headers).find(({ kinds }) => kinds.includes(settings.kind));
  const wide = matchGrid(grid, layout, settings, publication);
  if (layout.long === undefined) return wide;
  const { key, value } = layout.long;
  const fields = [...layout.fields.filter((field) => field.kind === 'time' || field === layout.seriesKey), key, value];
  const needs = [...layout.needs.slice(0, 1), [[key.name, value.name]]];
  const long = matchGrid(grid, { ...layout, fields, needs }, settings, publication);
  const isNamed = key.name in settings.columns || value.name in settings.columns;
  const [keyPosition] = long.claims.find(({ field }) => field === key)?.positions ?? [];
  if (long.lacks.length > 0 || keyPosition === undefined) return isNamed ? long : wide;
  const namesAField = (text: string): boolean =>
    layout.fields.some((field) => quantitiesOf(field).length > 0 && rankOf(field, text) !== undefined);
  const hasKeys = grid.sample.some((cells) => namesAField(cells[keyPosition] ?? ''));
  const isWideNamed = wide.claims.some(
    (claim) => claim.isNamed && claim.field.kind !== 'time' && claim.field !== layout.seriesKey,
  );
  return isNamed || wide.lacks.length > 0 || (hasKeys && !isWideNamed) ? long : wide;
}

export function matchGrid(grid: Grid, layout: Layout, settings: Settings, publication: Publication | undefined): Match {
  const claims = layout.fields.flatMap((field) => claimOn(field, grid, settings, publication) ?? []);
  const isFound = (name: string): boolean =>
    claims.some(({ field }) => field.name === name) ||
    layout.fields.some((field) => field.name === name && field.isWaivable && isOff(field, settings));
  const isNamed = (name: string): boolean => settings.columns[name]?.some((header) => header !== '') ?? false;
  const [used, lacks]: [string[], Need[]] = [[], []];
  for (const need of layout.needs) {
    // Naming a column picks the way that it belongs to.
    const namedCounts = need.map((way) => way.filter(isNamed).length);
    const ways = need.filter((_, index) => namedCounts[index] === Math.max(...namedCounts));
    const shareFound = (way: readonly string[]): number => way.filter(isFound).length / way.length;
    const [best = [], ...others] = ways.toSorted((a, b) => shareFound(b) - shareFound(a));
    used.push(...best);
    if (shareFound(best) < 1) lacks.push([best, ...others].map((way) => way.filter((name) => !isFound(name))));
  }
  for (const { name } of layout.fields)
    if (isNamed(name) && !isFound(name) && !used.includes(name)) lacks.push([[name]]);
  const alternatives = layout.needs.flat(2);
  const inUse = claims.filter(
    ({ field: { name, kind } }) => kind === 'time' || used.includes(name) || !alternatives.includes(name),
  );
  // A column that the user gave to one field is not guessed to be another as well.
  const taken = inUse.flatMap(({ field, positions }) =>
    isNamed(field.name) && field.kind !== 'time' ? positions : [],
  );
  const isFree = ({ field, positions }: Claim): boolean =>
    isNamed(field.name) || used.includes(field.name) || !positions.some((position) => taken.includes(position));
  return { grid, layout, publication, lacks, claims: inUse.filter(isFree) };
}

/** For a time, an empty name stands for a blank header. */
const isOff = ({ name, kind }: Field, { columns }: Settings): boolean =>
  kind !== 'time' && columns[name]?.join('') === '';

function claimOn(field: Field, grid: Grid, settings: Settings, publication?: Publication): Claim | undefined {
  if (isOff(field, settings)) return undefined;
  const published = publication?.columns?.[field.name];
  const named = settings.columns[field.name] ?? (published === undefined ? undefined : [published]);
  const { positions, isSum } = named ? namedPositions(field, named, grid.headers) : guessedPositions(field, grid);
  if (positions.length === 0) return undefined;
  return {
    field,
    isNamed: named !== undefined,
    isSum,
    positions: field.kind === 'time' ? timePositions(positions, grid) : positions,
  };
}

type Found = Pick<Claim, 'positions' | 'isSum'>;

function bestRanked(ranks: readonly (number | undefined)[]): number[] {
  const best = ranks.reduce<number>((least, rank) => Math.min(least, rank ?? least), Number.POSITIVE_INFINITY);
  return [...ranks.keys()].filter((position) => ranks[position] === best);
}

export function positionsNamed(name: string, headers: readonly string[]): number[] {
  const key = signedKeyOf(name);
  return bestRanked(
    headers.map((header) => (header === name.trim() ? 0 : signedKeyOf(header) === key ? 1 : undefined)),
  );
}

function namedPositions(field: Field, names: readonly string[], headers: readonly string[]): Found {
  const isWhole = (name: string): boolean => !field.isSummed || positionsNamed(name, headers).length > 0;
  const each = names
    .flatMap((name) => (isWhole(name) ? name : name.split('+')))
    .map((name) => positionsNamed(name, headers));
  if (each.some(({ length }) => length === 0)) return { positions: [], isSum: false };
  return { positions: [...new Set(each.flat())], isSum: each.every(({ length }) => length === 1) };
}

function guessedPositions(field: Field, grid: Grid): Found {
  const { headers } = grid;
  const ranks = headers.map((header) => rankOf(field, header));
  if (field.kind === 'time') {
    // Where no column holds times, the rows of the one with the best name will say what is wrong.
    const mayHoldTimes = (position: number): boolean =>
      holdsTimes(grid, position) || (headers[position] !== '' && sampleOf(grid, position).length === 0);
    const [fitting, named] = [mayHoldTimes, (position: number): boolean => headers[position] !== ''].map((isKept) =>
      bestRanked(ranks.map((rank, position) => (rank !== undefined && isKept(position) ? rank : undefined))),
    );
    return { positions: (fitting?.length ? fitting : named) ?? [], isSum: false };
  }
  const positions = bestRanked(ranks);
  if (!field.isSummed) return { positions, isSum: false };
  const tariffs = positions.map((position) => tariffOf(headers[position] ?? ''));
  const totals = positions.filter((_, index) => tariffs[index] === '');
  return totals.length > 0
    ? { positions: totals, isSum: false }
    : { positions, isSum: new Set(tariffs).size === tariffs.length };
}

function timePositions(positions: readonly number[], grid: Grid): readonly number[] {
  const { headers } = grid;
  if (positions.every((position) => headers[position] === '')) return positions.slice(0, 1);
  const preferring = (rivals: readonly number[], isBetter: (position: number) => boolean): readonly number[] =>
    rivals.some(isBetter) ? rivals.filter(isBetter) : rivals;
  const withClock = preferring(positions, (position) => holdsTimesOfDay(grid, position));
  // Of the same time in UTC and on the local clock, UTC has no repeated hour.
  return preferring(withClock, (position) => zoneInHeader(headers[position] ?? '') === 'UTC');
}

export const isRivalled = ({ positions, isSum }: Claim): boolean => positions.length > 1 && !isSum;

/** Of the claims that have no rival. */
export function columnsOf({ grid, claims, publication }: Match, settings: Settings): ColumnMatch[] {
  return claims
    .filter((claim) => !isRivalled(claim))
    .flatMap(({ field, positions, isNamed }) =>
      positions.map((position): ColumnMatch => {
        const header = grid.headers[position] ?? '';
        if (field.kind === 'time') return { field, position, header, isNamed, zone: zoneInHeader(header) };
        const isUsual =
          !(field.name in settings.columns) ||
          rankOf(field, header) !== undefined ||
          header === publication?.columns?.[field.name];
        const captioned = new Set(grid.captions.flatMap((caption) => unitInHeader(field, caption) ?? []));
        const published = findUnit(quantitiesOf(field), (isUsual && publication?.units?.[field.name]) || '');
        const unit = unitInHeader(field, header) ?? (captioned.size === 1 ? [...captioned][0] : published);
        return { field, position, header, isNamed, unit };
      }),
    );
}
