import { keyOf } from '../values/text.js';
import { findUnit, type Unit } from '../values/units.js';
import { HOME_FLOWS } from './home-fields.js';

/** A header such as `home-01 solar T1 (kWh)`, taken apart. */
export interface HomeHeader {
  unit: Unit | undefined;
  /** The header without its unit. */
  label: string;
  /** The label without the words that say what flows; empty if it has no others. */
  name: string;
  /** The fields that those words name. */
  flows: string[];
  tariff: string;
}

interface Word {
  key: string;
  start: number;
  end: number;
}

const MAX_PHRASE_WORDS = 2;
/** Runs of digits or letters. A capital starts a new word in `annaSolar`, and not in `kWh`. */
const WORD = /\p{N}+|[\p{L}\p{M}]+?(?:(?![\p{L}\p{M}])|(?<=\p{Ll})(?=(?!Wh)\p{Lu}\p{Ll}|PV))/gu;
/** Unlike in a load file, a lone letter or digit is a home's name. */
const TARIFF = /^(t[1-4]|l[1-3]|[hn]t|dag|nacht|dal|piek|normaal|laag|hoog|day|night|(off)?peak)$/;
const FILLER = /^(power|vermogen|leistung|electricity|energy|energie|grid|active|reading|meterstand|cumulative)$/;
const SPACED_HOURS = /(?<![a-z])([km]?w)[ ·-]h(?![a-z])/i;
const SPACED_PREFIX = /(?<![a-z])([km])[ _-](?=wh?(?![a-z]))/i;
const BRACKETED_PREFIX = /([([][km]) (?=wh?[)\]])/i;
const FLOWS_BY_KEY = new Map<string, string>([
  ...HOME_FLOWS.flatMap(({ name, headers }) =>
    headers.flatMap((rank) => rank.split(',')).map((header): [string, string] => [keyOf(header), name]),
  ),
  ...['usage', 'use', 'cons'].map((key): [string, string] => [key, 'consumption']),
  ...['gen', 'prod', 'photovoltaic'].map((key): [string, string] => [key, 'solar']),
]);

/** With `mayHaveUnit` off, the W of `Block W` stays part of the name. */
export function parseHomeHeader(header: string, mayHaveUnit = true): HomeHeader {
  const { unit, label } = mayHaveUnit ? withoutUnit(header) : { unit: undefined, label: header };
  const [atEnd, atStart] = [peeled(label, 'end'), peeled(label, 'start')];
  return { unit, label, ...(atEnd.flows.length === 0 && atStart.flows.length > 0 ? atStart : atEnd) };
}

/** `K Wh` is kWh where all headers write it so, or in brackets. Among others, `Block K W` is that block's watts. */
export function withUnitsJoined(headers: readonly string[]): string[] {
  const plain = headers.map((header) =>
    header.replaceAll('（', '(').replaceAll('）', ')').replace(SPACED_HOURS, '$1h').replace(BRACKETED_PREFIX, '$1'),
  );
  const isUsual = plain.every((header) => SPACED_PREFIX.test(header) || withoutUnit(header).unit === undefined);
  return isUsual ? plain.map((header) => header.replace(SPACED_PREFIX, '$1')) : plain;
}

/** Whether a word anywhere in it speaks of power that is made or sent back. */
export function mentionsGeneration(text: string): boolean {
  return wordsIn(text).some(({ key }) => ['solar', 'feedIn'].includes(FLOWS_BY_KEY.get(key) ?? ''));
}

function wordsIn(text: string): Word[] {
  return Array.from(text.matchAll(WORD), ({ 0: word, index }) => ({
    key: keyOf(word),
    start: index,
    end: index + word.length,
  }));
}

/** The last unit counts, as in `12 W Main Street (kWh)`. */
function withoutUnit(header: string): Pick<HomeHeader, 'unit' | 'label'> {
  const unitOf = ({ key }: Word): Unit | undefined => findUnit(['power', 'energy'], key);
  const word = wordsIn(header).findLast(unitOf);
  if (word === undefined) return { unit: undefined, label: header };
  const before = trimEnd(header.slice(0, word.start).replace(/[ _([]in[ _]$/, ''));
  const after = header.slice(word.end).replace(/^[)\]]/, '');
  return { unit: unitOf(word), label: before === '' ? trimStart(after) : before + after };
}

const trimEnd = (text: string): string => text.replace(/[\s_.:,;/|([–-]{1,9}$/, '');
const trimStart = (text: string): string =>
  text.replace(/^[\s_.:,;/|)\]–-]+/, '').replace(/^[([]([^()[\]]*)[)\]]$/, '$1');

/** Takes the words that say what flows off one side. */
function peeled(label: string, side: 'start' | 'end'): Pick<HomeHeader, 'name' | 'flows' | 'tariff'> {
  const words = wordsIn(label);
  const [flows, tariffs] = [new Set<string>(), [] as string[]];
  let name = label;
  for (let count = MAX_PHRASE_WORDS; count > 0; count--) {
    const phrase = side === 'end' ? words.slice(-count) : words.slice(0, count);
    const key = phrase.map((word) => word.key).join('');
    const flow = FILLER.test(key) ? undefined : FLOWS_BY_KEY.get(key);
    if (flow === undefined && !TARIFF.test(key) && !FILLER.test(key)) continue;
    if (flow) flows.add(flow);
    if (TARIFF.test(key)) tariffs.push(key);
    words.splice(side === 'end' ? -phrase.length : 0, phrase.length);
    name = side === 'end' ? trimEnd(label.slice(0, phrase[0]?.start)) : trimStart(label.slice(phrase.at(-1)?.end));
    count = MAX_PHRASE_WORDS + 1;
  }
  if (flows.size === 0 && (name !== '' || tariffs.length > 0)) return { name: label, flows: [], tariff: '' };
  return { name, flows: [...flows], tariff: tariffs.join(' ') };
}
