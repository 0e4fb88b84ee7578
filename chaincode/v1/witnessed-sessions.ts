import {
  type Evidence,
  type HandshakeRecord,
  type RecordOfSession,
  weakestEvidence,
} from '../contract/core/records.js';
import type { Workspace } from '../contract/core/workspace.js';
import { DAY_MS, HOUR_MS } from '../rules/units.js';
import { keys } from './keys.js';
import { rulebookAt } from './rulebooks.js';
import { FACTS, type Fact, loadSession, type SessionState } from './session-state.js';

/** How long after the unplug a statement of power can still be tied to the asset. */
const KEEP_LINK_MS = HOUR_MS;

/** A witness's first word on each fact. */
export type WitnessLog = Readonly<
  Partial<Record<Fact, { readonly name: string; readonly atMs: number; readonly log: string }>>
>;

type Links = Readonly<Record<string, readonly [asset: number, leftMs: number | null]>>;

/** A witnessed session of which something is unconfirmed that its ΔP may rest on. */
export interface Doubt {
  readonly asset: number;
  readonly leftMs: number | null;
  readonly plugIn: Evidence;
  readonly unplug: Evidence;
  readonly isSoldTwice: boolean;
}

export async function loadWitnessLog(store: Workspace, bsp: string, pseudonym: string): Promise<WitnessLog> {
  return (await store.get<WitnessLog>(keys.witnessLog(bsp, pseudonym))) ?? {};
}

export async function loadDoubts(store: Workspace, bsp: string): Promise<Doubt[]> {
  return (await store.get<Doubt[]>(keys.doubts(bsp))) ?? [];
}

export async function assetOf(store: Workspace, bsp: string, pseudonym: string): Promise<number | undefined> {
  return (await store.get<Links>(keys.witnessedAssets(bsp, pseudonym)))?.[pseudonym]?.[0];
}

/** Sets the two logs of a session side by side. Either party's transaction calls it, so their order is free. */
export async function compareSession(store: Workspace, bsp: string, pseudonym: string): Promise<void> {
  const session = await loadSession(store, pseudonym);
  if (session?.bsp !== bsp) return;
  const name = session.alias ?? session.pseudonym;
  const witnessed = await loadWitnessLog(store, bsp, name);
  const handshake = await store.get<HandshakeRecord>(session.facts['plug-in']?.[0] ?? '');
  const isSoldTwice = handshake?.soldTwice !== undefined;
  if (!isSoldTwice && session.alias === undefined && Object.keys(witnessed).length === 0) return;

  const evidence: Partial<Record<Fact, Evidence>> = {};
  for (const fact of FACTS) {
    for (const key of session.facts[fact] ?? []) evidence[fact] = await compareFact(store, key, witnessed[fact]);
  }
  const { asset } = session;
  if (asset === null) return;
  const leftMs = session.phase === 'unshake' ? session.lastEventMs : null;
  if (!isSoldTwice) await link(store, session, name, [asset, leftMs]);
  const { 'plug-in': plugIn = 'single', unplug = 'matched' } = evidence;
  await noteDoubt(store, session, { asset, leftMs, plugIn, unplug, isSoldTwice });
}

async function compareFact(store: Workspace, key: string, said: WitnessLog[Fact]): Promise<Evidence> {
  const record = await store.get<RecordOfSession>(key);
  if (record?.evidence !== 'single' || said === undefined) return record?.evidence ?? 'single';
  const differenceMs = record.atMs - said.atMs;
  const { witnessEventSkewMs } = await rulebookAt(store, record.atMs);
  const evidence = Math.abs(differenceMs) <= witnessEventSkewMs ? 'matched' : 'disputed';
  const witness = { name: said.name, atMs: said.atMs, differenceMs };
  store.put<RecordOfSession>(key, { ...record, evidence, witness, logs: [...record.logs, said.log] });
  return evidence;
}

async function link(store: Workspace, session: SessionState, name: string, entry: Links[string]): Promise<void> {
  const key = keys.witnessedAssets(session.bsp, name);
  const links = (await store.get<Links>(key)) ?? {};
  if (links[name]?.every((value, i) => value === entry[i])) return;
  const isRecent = ([, [, leftMs]]: [string, Links[string]]): boolean =>
    leftMs === null || leftMs > session.lastEventMs - KEEP_LINK_MS;
  store.put<Links>(key, Object.fromEntries([...Object.entries(links).filter(isRecent), [name, entry]]));
}

async function noteDoubt(store: Workspace, { bsp, lastEventMs }: SessionState, doubt: Doubt): Promise<void> {
  const before = await loadDoubts(store, bsp);
  const others = before.filter(({ asset }) => asset !== doubt.asset);
  const isDoubtful = doubt.isSoldTwice || weakestEvidence(doubt.plugIn, doubt.unplug) !== 'matched';
  if (!isDoubtful && others.length === before.length) return;
  const recent = others.filter(({ leftMs }) => leftMs === null || leftMs > lastEventMs - DAY_MS);
  store.put<Doubt[]>(keys.doubts(bsp), isDoubtful ? [...recent, doubt] : recent);
}
