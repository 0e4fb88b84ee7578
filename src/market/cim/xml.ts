import { XMLBuilder, XMLParser, XMLValidator } from 'fast-xml-parser';
import { z } from 'zod';
import { InputError, messageOf, parseInput } from '../../runtime/errors.js';

export const eicSchema = z.string().regex(/^[0-9A-Z-]{16}$/, 'must be an EIC code of 16 characters');

/** The Energy Identification Codes that documents are addressed with. */
export interface Eics {
  readonly bsp: string;
  readonly tso: string;
  readonly area: string;
  /** The area that buys, where `area` is the one that the pool is connected to. */
  readonly acquiringArea?: string;
}

export interface XmlDocument {
  readonly root: string;
  readonly content: unknown;
}

/** Text that is not well-formed, as a file is while it is being written. */
export class BrokenXml extends InputError {}

export const UNKNOWN_EIC = '-'.repeat(16);
export const NORDIC_MARKET_AREA = '10Y1001A1001A91G';
export const MARKET_ROLE = { bsp: 'A46', tso: 'A04' } as const;
const REPEATING = new Set([
  'Bid_TimeSeries',
  'Period',
  'Point',
  'Reason',
  'Rejected_TimeSeries',
  'TimeSeries',
  'BidTimeSeries',
  'InError_Period',
]);

export const eic = (code: string): object => ({ '@_codingScheme': 'A01', '#text': code });
export const toSecond = (tMs: number): string => `${new Date(tMs).toISOString().slice(0, 19)}Z`;
export const toMinute = (tMs: number): string => `${new Date(tMs).toISOString().slice(0, 16)}Z`;

export function writeXml(root: string, namespace: string, content: object): string {
  const declaration = { '@_version': '1.0', '@_encoding': 'UTF-8' };
  return new XMLBuilder({ ignoreAttributes: false, format: true }).build({
    '?xml': declaration,
    [root]: { '@_xmlns': namespace, ...content },
  });
}

export function readXml<Schema extends z.ZodType>(xml: string, root: string, schema: Schema): z.output<Schema> {
  const document = parseXml(xml, root);
  if (document.root !== root) throw new InputError(`the document is no ${root}`);
  return parseInput(schema, document.content, root);
}

export function parseXml(xml: string, source: string): XmlDocument {
  // A document type could define entities that blow up.
  if (/<!DOCTYPE/i.test(xml)) throw new InputError(`${source}: a DOCTYPE is not allowed`);
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) throw new BrokenXml(`${source}, line ${verdict.err.line}: not valid XML: ${verdict.err.msg}`);
  const [first, ...others] = Object.entries(parse(xml, source));
  if (first === undefined || others.length > 0) throw new BrokenXml(`${source}: not valid XML: it needs one root`);
  return { root: first[0], content: first[1] };
}

function parse(xml: string, source: string): Record<string, unknown> {
  const options = { parseTagValue: false, removeNSPrefix: true, htmlEntities: true, ignorePiTags: true };
  try {
    return new XMLParser({ ...options, isArray: (name) => REPEATING.has(name) }).parse(xml);
  } catch (error) {
    throw new BrokenXml(`${source}: the XML cannot be read: ${messageOf(error)}`, { cause: error });
  }
}
