import type { DischargeTerms } from '../../rules/accounts.js';
import type { Fact } from '../3-witnessing/statement.js';
import { keys, version1Keys } from '../core/keys.js';
import type { Workspace } from '../core/workspace.js';

export interface SessionState {
  readonly bsp: string;
  readonly pseudonym: string;
  readonly pluggedMs: number;
  readonly lastEventMs: number;
  /** Numbers the session's records, so that two in one millisecond keep their own keys. */
  readonly events: number;
  readonly asset: number | null;
  readonly phase: 'handshake' | 'available' | 'unavailable' | 'unshake';
  readonly area?: string;
  readonly alias?: string;
  readonly lastRecord: string | null;
  /** The keys of the records that state each fact. */
  readonly facts: Readonly<Partial<Record<Fact, readonly string[]>>>;
  /** When it began and ceased to count in the pool. */
  readonly fromMs?: number;
  readonly leftMs?: number;
  /** As they stood when the plug-in was logged. */
  readonly feeCentsPerHour?: number;
  readonly dischargeTerms?: DischargeTerms;
}

/** Each BSP has its own pseudonyms, so none can take or spoil another's. */
export async function loadSession(store: Workspace, bsp: string, pseudonym: string): Promise<SessionState | undefined> {
  const own = await store.get<SessionState>(keys.session(bsp, pseudonym));
  if (own) return own;
  const old = await store.get<SessionState | string>(version1Keys.session(pseudonym));
  if (typeof old !== 'object' || old.bsp !== bsp) return undefined;
  return old.phase === 'unshake' ? { ...old, leftMs: old.lastEventMs } : old;
}

export function saveSession(store: Workspace, session: SessionState): void {
  store.put(keys.session(session.bsp, session.pseudonym), session);
}

/** The pseudonyms of the BSP's sessions that have this alias. */
export async function aliasedTo(store: Workspace, bsp: string, alias: string): Promise<string[]> {
  const own = await store.get<string[]>(keys.aliased(bsp, alias));
  if (own) return own;
  const old = await store.get<SessionState | string>(version1Keys.session(alias));
  return typeof old === 'string' && (await loadSession(store, bsp, old)) ? [old] : [];
}

/** The BSP's sessions that go by this name, as their pseudonym or as their alias. */
export async function sessionsNamed(store: Workspace, bsp: string, name: string): Promise<SessionState[]> {
  const sessions: SessionState[] = [];
  for (const pseudonym of [name, ...(await aliasedTo(store, bsp, name))]) {
    const session = await loadSession(store, bsp, pseudonym);
    if (session && (pseudonym === name || session.alias === name)) sessions.push(session);
  }
  return sessions;
}

/** So that a rival who copies a name is not shown in its place. */
export async function noteUse(store: Workspace, bsp: string, name: string): Promise<void> {
  if ((await store.get(keys.firstUser(name))) === undefined) store.put(keys.firstUser(name), bsp);
}
