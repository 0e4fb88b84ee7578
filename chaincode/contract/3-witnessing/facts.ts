import type { Rulebook } from '../../rules/rulebook.js';
import { rulebookHistory, rulebookIn } from '../1-parties/rulebooks.js';
import type { SessionState } from '../2-logging/session-state.js';
import { keys } from '../core/keys.js';
import { type Evidence, type RecordOfSession, weakestEvidence } from '../core/records.js';
import type { Workspace } from '../core/workspace.js';
import { FACTS, type Fact } from './statement.js';

export interface Saying {
  readonly name: string;
  readonly atMs: number;
  readonly log: string;
}

/** For each fact the earliest time that any witness gives, and the latest if that is another. */
export type WitnessLog = Readonly<Partial<Record<Fact, Saying & { readonly latest?: Saying }>>>;

export async function loadWitnessLog(store: Workspace, bsp: string, name: string): Promise<WitnessLog> {
  return (await store.get<WitnessLog>(keys.witnessLog(bsp, name))) ?? {};
}

/** Whether it adds anything. */
export async function noteSaying(
  store: Workspace,
  bsp: string,
  name: string,
  fact: Fact,
  saying: Saying,
): Promise<boolean> {
  const log = await loadWitnessLog(store, bsp, name);
  const { latest, ...earliest } = log[fact] ?? { ...saying, latest: undefined };
  const last = latest ?? earliest;
  if (log[fact] && earliest.atMs <= saying.atMs && saying.atMs <= last.atMs) return false;
  const said =
    saying.atMs < earliest.atMs
      ? { ...saying, latest: last }
      : { ...earliest, latest: saying.atMs > last.atMs ? saying : undefined };
  store.put<WitnessLog>(keys.witnessLog(bsp, name), { ...log, [fact]: said });
  return true;
}

/** A car may have plugged in before the first rulebook. */
export async function eventSkewMs(store: Workspace, tMs: number): Promise<number> {
  const history = await rulebookHistory(store);
  const rulebook: Rulebook | undefined = rulebookIn(history, tMs) ?? history[0]?.rulebook;
  return rulebook?.witnessEventSkewMs ?? 0;
}

async function witnessEvidence(store: Workspace, { witness, atMs }: RecordOfSession): Promise<Evidence> {
  if (witness === undefined) return 'single';
  return Math.abs(witness.differenceMs) <= (await eventSkewMs(store, atMs)) ? 'matched' : 'disputed';
}

export async function saveFact(store: Workspace, key: string, record: RecordOfSession): Promise<void> {
  const isSoldTwice = record.kind === 'handshake' && record.soldTwice !== undefined;
  await store.update(key, { ...record, evidence: isSoldTwice ? 'disputed' : await witnessEvidence(store, record) });
}

/** Sets each of the session's records beside the witness that is furthest from it. */
export async function compareFacts(
  store: Workspace,
  session: SessionState,
  logs: readonly WitnessLog[],
): Promise<Partial<Record<Fact, Evidence>>> {
  const found: Partial<Record<Fact, Evidence>> = {};
  for (const fact of FACTS) {
    const sayings = logs.flatMap((log) => [log[fact] ?? [], log[fact]?.latest ?? []].flat());
    for (const key of session.facts[fact] ?? []) {
      const record = await store.get<RecordOfSession>(key);
      const apartMs = ({ atMs }: Saying): number => Math.abs((record?.atMs ?? 0) - atMs);
      const [said] = sayings.toSorted((a, b) => apartMs(b) - apartMs(a));
      if (record === undefined || said === undefined) continue;
      const witness = { name: said.name, atMs: said.atMs, differenceMs: record.atMs - said.atMs };
      const compared = { ...record, witness, logs: [...new Set([...record.logs, said.log])] };
      await saveFact(store, key, compared);
      found[fact] = weakestEvidence(found[fact] ?? 'matched', await witnessEvidence(store, compared));
    }
  }
  return found;
}
