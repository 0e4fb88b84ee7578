import { keyOf, wordsOf } from '../values/text.js';
import { findUnit, isQuantity, type Unit } from '../values/units.js';
import type { Field } from './layout.js';

const ZONE_WORDS = /^utc|(utc\d*|gmt\d*|cetcest|cest|cet|mez|local(time)?|lokaal|lokal)$/;
const STATED_OFFSET = /(?:utc|gmt) ?([+-]\d\d?(?::\d\d)?)/i;
const MAX_UNIT_KEY_LENGTH = 12;

/** The field's rank of this header, 0 being the best; undefined when it is not a usual name of the field. */
export function rankOf(field: Field, header: string): number | undefined {
  const key = keyOf(header);
  const bareNames =
    field.kind === 'time' ? [key.replace(ZONE_WORDS, '')] : splitsIntoNameAndUnit(field, key).map(({ name }) => name);
  // As in "Power in MW" and "Time in UTC".
  const names = [key, ...bareNames.flatMap((name) => (name === key ? [] : [name, name.replace(/(?<=.)in$/, '')]))];
  // A blank header may be a time column, as pandas writes it, but says nothing of a quantity.
  if (key === '' && field.kind !== 'time') return undefined;
  const rank = usualKeys(field).findIndex((keys) => names.some((name) => keys.has(name)));
  return rank < 0 ? undefined : rank;
}

/** The unit that ends a header: as words of its own in `Delivered (kWh)`, or joined to a usual name in `energyKwh`. */
export function unitInHeader(field: Field, header: string): Unit | undefined {
  const words = wordsOf(header);
  const wordPrefixes = words.map((_, count) => words.slice(0, count).join(''));
  return splitsIntoNameAndUnit(field, words.join('')).find(
    ({ name }) => wordPrefixes.includes(name) || usualKeys(field).some((keys) => keys.has(name)),
  )?.unit;
}

export function zoneInHeader(header: string): string | undefined {
  const offset = STATED_OFFSET.exec(header)?.[1];
  if (offset !== undefined) return `UTC${offset}`;
  const words = wordsOf(header);
  if (words.includes('utc') || words.includes('gmt') || /^utc|utc$/.test(keyOf(header))) return 'UTC';
  return words.includes('cet') || words.includes('cest') ? 'CET' : undefined;
}

function splitsIntoNameAndUnit({ kind }: Field, key: string): { name: string; unit: Unit }[] {
  if (!isQuantity(kind)) return [];
  const splits = [];
  for (let cut = Math.max(0, key.length - MAX_UNIT_KEY_LENGTH); cut < key.length; cut += 1) {
    const unit = findUnit(kind, key.slice(cut));
    if (unit !== undefined) splits.push({ name: key.slice(0, cut), unit });
  }
  return splits;
}

const usualKeysByField = new WeakMap<Field, Set<string>[]>();

function usualKeys(field: Field): Set<string>[] {
  const ranks = usualKeysByField.get(field) ?? field.headers.map((rank) => new Set(rank.split(',').map(keyOf)));
  usualKeysByField.set(field, ranks);
  return ranks;
}
