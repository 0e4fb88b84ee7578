import { keyOf, wordsOf } from '../values/text.js';
import { findUnit, type Quantity, type Unit } from '../values/units.js';
import { type Field, quantitiesOf } from './layout.js';

const ZONE_WORDS = /^utc|(utc\d*|gmt\d*|cetcest|cest|cet|mez|local(time)?|lokaal|lokal|loc)$/;
const STATED_OFFSET = /(?:utc|gmt) ?([+-]\d\d?(?::\d\d)?)/i;
const MAX_UNIT_KEY_LENGTH = 12;
const MAX_UNIT_WORDS = 5;
/** A longer cell is no header. */
const MAX_HEADER_LENGTH = 200;
const ELECTRIC: readonly Quantity[] = ['price', 'power', 'energy'];

/** A name that fits only without some of its words comes after every name that fits whole. */
const [LOOSE, BY_UNIT] = [100, 200];
const TARIFF =
  /^(t[1-4]|[12]|l[1-3]|[abc]|[hn]t|h[pc]|dag|nacht|dal|piek|normaal|laag|hoog|day|night|low|high|normal|off|(off)?peak|tag|jour|nuit)$/;
/** A header of nothing but these and fillers is the meter's own figure. */
const GENERIC = /^(electricity|elektriciteit|stroom|strom|energy|energie|usage|meterstand|zahlerstand|reading)$/;
const FILLER = /^(volume|active|actief|sensor|meter|stand|tariff|tarief|tarif|total|totaal|cumulative|phase|fase)$/;
const BRACKETED_DIRECTION = /[([](pos|neg|up|down)/i;
/** A meter's registers by their OBIS codes. */
const OBIS = /\b(?:1-[01]:)?([12])\.8\.([0-4])\b/;

/** The field's rank of this header, 0 being the best; undefined when it is not a usual name of the field. */
export function rankOf(field: Field, header: string): number | undefined {
  if (header.length > MAX_HEADER_LENGTH) return undefined;
  const quantities = quantitiesOf(field);
  const rankAmong = (names: readonly string[]): number | undefined => {
    const rank = usualKeys(field).findIndex((keys) => names.some((name) => keys.has(name)));
    return rank < 0 ? undefined : rank;
  };
  const text = withSignsSpelt(header);
  const key = keyOf(text);
  // A blank header may be a time column, as pandas writes it, but says nothing of a quantity.
  if (key === '' && field.kind !== 'time') return undefined;
  const bareNames =
    field.kind === 'time' ? [key.replace(ZONE_WORDS, '')] : splitsIntoNameAndUnit(field, key).map(({ name }) => name);
  // As in "Power in MW" and "Time in UTC".
  const names = [key, ...bareNames.flatMap((name) => (name === key ? [] : [name, name.replace(/(?<=.)in$/, '')]))];
  const whole = rankAmong(names);
  if (whole !== undefined || quantities.length === 0) return whole;
  if (header.includes('%') || foreignUnitIn(field, header)) return undefined;

  const stated = statedUnitIn(text, quantities);
  const aroundUnit = stated ? [stated.before.join(''), [...stated.before, ...stated.after].join('')] : [];
  const unbracketed = BRACKETED_DIRECTION.test(text) ? '' : keyOf(withoutBrackets(text));
  const loose = [
    ...aroundUnit,
    unbracketed,
    unbracketed.replace(/eur$/, ''),
    field.isSummed ? coreOf(header).name : '',
  ];
  const rank = rankAmong(loose.filter((name) => name !== ''));
  if (rank !== undefined) return LOOSE + rank;
  return field.goesByUnit && stated ? BY_UNIT : undefined;
}

/** The tariff or phase that a header names, or ''. */
export const tariffOf = (header: string): string => coreOf(header).tariff;

/** As words of its own in `Delivered (kWh)` or `kWhDelivered`, or joined to a usual name in `energykwh`. */
export function unitInHeader(field: Field, header: string): Unit | undefined {
  const joined = splitsIntoNameAndUnit(field, keyOf(header)).find(({ name }) =>
    usualKeys(field).some((keys) => keys.has(name)),
  );
  return joined?.unit ?? statedUnitIn(header, quantitiesOf(field))?.unit;
}

/** A unit of something else, as MW is where a price is wanted. */
export function foreignUnitIn(field: Field, header: string): Unit | undefined {
  const unit = statedUnitIn(header, ELECTRIC)?.unit;
  return unit && !quantitiesOf(field).includes(unit.quantity) && !unitInHeader(field, header) ? unit : undefined;
}

export function zoneInHeader(header: string): string | undefined {
  const offset = STATED_OFFSET.exec(header)?.[1];
  if (offset !== undefined) return `UTC${offset}`;
  const words = wordsOf(header);
  if (words.includes('utc') || words.includes('gmt') || /^utc|utc$/.test(keyOf(header))) return 'UTC';
  return words.includes('cet') || words.includes('cest') ? 'CET' : undefined;
}

/** Tells `Volume (+)` from `Volume (-)`. */
export const signedKeyOf = (header: string): string => keyOf(withSignsSpelt(header));

function withSignsSpelt(header: string): string {
  return header
    .replace(/\(\+\)|^\+ | \+(?=$| ?[[(])/g, ' pos ')
    .replace(/\([-−–]\)|^[-−–] | [-−–](?=$| ?[[(])/g, ' neg ');
}

const withoutBrackets = (header: string): string => header.replace(/\([^()]*\)|\[[^[\]]*\]/g, ' ');
const partsOf = (text: string): string[] => wordsOf(text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' '));

/** The first unit in the text, if it is of one of these quantities, with the words around it. */
function statedUnitIn(
  text: string,
  quantities: readonly Quantity[],
): { unit: Unit; before: string[]; after: string[] } | undefined {
  // In NOK/MWh and in €/MW, what follows the stroke is no unit by itself.
  const words = partsOf(text.slice(0, MAX_HEADER_LENGTH).replace(/(?<=\S)\/(?=\S)/g, ' per '));
  // EUR/MWh is no sum of money.
  const rivals: readonly Quantity[] = quantities.includes('money') ? ['price', ...quantities] : quantities;
  const searched = quantities.every((quantity) => ELECTRIC.includes(quantity)) ? ELECTRIC : rivals;
  for (let start = 0; start < words.length; start++) {
    for (let end = Math.min(words.length, start + MAX_UNIT_WORDS); end > start; end--) {
      const unit = findUnit(searched, words.slice(start, end).join(''));
      if (unit === undefined) continue;
      const isOwn = quantities.includes(unit.quantity) && words[start - 1] !== 'per';
      return isOwn ? { unit, before: words.slice(0, start), after: words.slice(end) } : undefined;
    }
  }
  return undefined;
}

/** A meter's header without its unit, its tariff and the words that say nothing. */
function coreOf(header: string): { name: string; tariff: string } {
  const spelt = header.replace(
    OBIS,
    (_, way, tariff) => `${way === '1' ? 'import' : 'export'} ${tariff === '0' ? '' : `t${tariff}`}`,
  );
  const text = withoutBrackets(
    spelt.replace(/\((\w+)\)/g, (whole, word) => (TARIFF.test(word.toLowerCase()) ? ` ${word} ` : whole)),
  );
  const stated = statedUnitIn(text, ELECTRIC);
  const words = stated ? [...stated.before, ...stated.after] : partsOf(text);
  const name = words.filter((word) => ![TARIFF, GENERIC, FILLER].some((kind) => kind.test(word))).join('');
  const isOwnFigure = words.some((word) => GENERIC.test(word)) || statedUnitIn(header, ELECTRIC) !== undefined;
  return {
    name: name || (isOwnFigure ? 'electricity' : ''),
    tariff: words.filter((word) => TARIFF.test(word)).join(' '),
  };
}

function splitsIntoNameAndUnit(field: Field, key: string): { name: string; unit: Unit }[] {
  const quantities = quantitiesOf(field);
  if (quantities.length === 0) return [];
  const splits = [];
  for (let cut = Math.max(0, key.length - MAX_UNIT_KEY_LENGTH); cut < key.length; cut += 1) {
    const unit = findUnit(quantities, key.slice(cut));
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
