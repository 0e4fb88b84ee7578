import type { Workspace } from '../contract/core/workspace.js';
import { keys } from './keys.js';

/** What both the BSP and a witness can say of a session. */
export const FACTS = ['plug-in', 'permission', 'withdrawal', 'unplug'] as const;
export type Fact = (typeof FACTS)[number];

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
}

/** By its own pseudonym, or by the witness's. */
export async function loadSession(store: Workspace, pseudonym: string): Promise<SessionState | undefined> {
  const stored = await store.get<SessionState | string>(keys.session(pseudonym));
  return typeof stored === 'string' ? loadSession(store, stored) : stored;
}

export function saveSession(store: Workspace, session: SessionState): void {
  store.put(keys.session(session.pseudonym), session);
}

/** Makes the witness's pseudonym lead to the session. */
export function saveAlias(store: Workspace, alias: string, { pseudonym }: SessionState): void {
  store.put(keys.session(alias), pseudonym);
}
