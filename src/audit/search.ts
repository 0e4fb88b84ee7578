import { TSO_NAME } from '../../chaincode/contract/1-parties/register.js';
import { rulebookIn } from '../../chaincode/contract/1-parties/rulebooks.js';
import {
  EVERY_BSP,
  type Evidence,
  type LedgerRecord,
  RECORD_KINDS,
  type RecordKind,
} from '../../chaincode/contract/core/records.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../chaincode/rules/units.js';
import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { InputError } from '../runtime/errors.js';

export interface Search {
  readonly kinds?: readonly RecordKind[];
  readonly fromMs?: number;
  readonly untilMs?: number;
  /** The BSP that a record is about, or a party that logged or witnessed it. */
  readonly party?: string;
  readonly evidence?: Evidence;
}

export function matches(record: LedgerRecord, { kinds, fromMs = 0, untilMs, party, evidence }: Search): boolean {
  const parties = [
    record.bsp,
    ...record.logs.map((log) => log.split('/')[0]),
    'witness' in record && record.witness?.name,
  ];
  return (
    (kinds?.includes(record.kind) ?? true) &&
    record.atMs >= fromMs &&
    (untilMs === undefined || record.atMs < untilMs) &&
    (party === undefined || parties.includes(party)) &&
    (evidence ?? record.evidence) === record.evidence
  );
}

/** In order of time over all kinds, holding a page of each. */
export async function* findRecords(ledger: LedgerReader, search: Search): AsyncGenerator<LedgerRecord> {
  const streams: { rest: AsyncGenerator<LedgerRecord>; next: LedgerRecord }[] = [];
  for (const kind of RECORD_KINDS.filter((kind) => search.kinds?.includes(kind) ?? true)) {
    const rest = recordsOf(ledger, kind, search);
    const first = await rest.next();
    if (!first.done) streams.push({ rest, next: first.value });
  }
  while (streams.length > 0) {
    const earliest = streams.reduce((best, stream) => (stream.next.atMs < best.next.atMs ? stream : best));
    if (matches(earliest.next, search)) yield earliest.next;
    const following = await earliest.rest.next();
    if (following.done) streams.splice(streams.indexOf(earliest), 1);
    else earliest.next = following.value;
  }
}

export function concerns(record: LedgerRecord, bsp: string): boolean {
  return record.bsp === bsp || record.bsp === EVERY_BSP;
}

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export interface Isp {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly rulebook: Rulebook;
}

/** The ISP that holds a time. */
export async function ispAt(ledger: LedgerReader, tMs: number): Promise<Isp> {
  const rulebook = rulebookIn(await ledger.query('listRulebooks', {}), tMs);
  if (rulebook === undefined) throw new InputError('the ledger has no rulebook for that time');
  const fromMs = periodStartMs(tMs, rulebook.ispMs);
  return { fromMs, untilMs: fromMs + rulebook.ispMs, rulebook };
}

/** The one BSP that was activated in the ISP, unless the caller has named one. */
export async function activatedBsp(ledger: LedgerReader, isp: Isp, named: string | undefined): Promise<string> {
  await requireParty(ledger, named);
  const names = (await collect(recordsOf(ledger, 'verification', { ...isp, bsp: named }))).map(({ bsp }) => bsp);
  if (names.length > 1) throw new InputError(`${names.join(' and ')} were activated in that ISP; name one with --bsp`);
  if (names[0] === undefined)
    throw new InputError(`${named ?? 'no BSP'} has ${named ? 'no' : 'a'} verdict in that ISP; see "afrr audit isps"`);
  return names[0];
}

/** A misspelt name would else look like a party that has done nothing. */
export async function requireParty(ledger: LedgerReader, name: string | undefined): Promise<void> {
  if (name === undefined) return;
  const names = [TSO_NAME, ...(await ledger.query('listParties', {})).map((party) => party.name)];
  if (!names.includes(name)) throw new InputError(`no party is called "${name}"; the register has ${names.join(', ')}`);
}
