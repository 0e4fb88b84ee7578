import { z } from 'zod';
import { bspNames } from '../1-parties/register.js';
import { type SessionState, sessionsNamed } from '../2-logging/session-state.js';
import { loadWitnessLog, type WitnessLog } from '../3-witnessing/facts.js';
import { keys, version1Keys } from '../core/keys.js';
import { nameSchema, pseudonymSchema } from '../core/name.js';
import { query } from '../core/operation.js';
import type { RecordOfSession } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';

const MAX_SESSION_RECORDS = 2_000;

export interface SessionStory {
  /** Oldest first. */
  readonly records: RecordOfSession[];
  /** Also what the BSP has not logged. */
  readonly witnessed: WitnessLog;
  /** How many sessions have gone by this name. */
  readonly sessions: number;
}

/** Of the sessions that share a name, a witnessed one comes first, and then those of the BSP that first used it. */
export const getSession = query({
  args: z.strictObject({ pseudonym: pseudonymSchema, bsp: nameSchema.optional(), nth: z.int().min(1).default(1) }),
  async run({ store }, { pseudonym: name, bsp: wanted, nth }): Promise<SessionStory> {
    const old = await store.get<SessionState | string>(version1Keys.session(name));
    const firstUser = typeof old === 'object' ? old.bsp : await store.get<string>(keys.firstUser(name));
    const stories: (Omit<SessionStory, 'sessions'> & { rank: number })[] = [];
    for (const bsp of (await bspNames(store)).filter((bsp) => (wanted ?? bsp) === bsp)) {
      for (const session of await sessionsNamed(store, bsp, name)) {
        for (const records of await staysOf(store, session)) {
          const alias = records[0]?.kind === 'handshake' ? records[0].alias : undefined;
          if (session.pseudonym !== name && alias !== name) continue;
          const witnessed = await loadWitnessLog(store, bsp, alias ?? name);
          const isVouched = Object.keys(await loadWitnessLog(store, bsp, name)).length > 0;
          stories.push({ records, witnessed, rank: (isVouched ? 0 : 2) + (bsp === firstUser ? 0 : 1) });
        }
      }
    }
    const story = stories.sort((a, b) => a.rank - b.rank)[nth - 1];
    if (story === undefined)
      throw new Refusal('not-found', `no ${nth > 1 ? 'further ' : ''}session has the pseudonym ${name}`);
    return { records: story.records, witnessed: story.witnessed, sessions: stories.length };
  },
});

/** The records of each session that has had the pseudonym, oldest first. */
async function staysOf(store: Workspace, { lastRecord }: SessionState): Promise<RecordOfSession[][]> {
  const stays: RecordOfSession[][] = [[]];
  for (let [key, read] = [lastRecord, 0]; key !== null && read < MAX_SESSION_RECORDS; read++) {
    const record: RecordOfSession | undefined = await store.get<RecordOfSession>(key);
    if (record) stays[0]?.unshift(record);
    key = record?.previous ?? null;
    if (key !== null && record?.kind === 'handshake') stays.unshift([]);
  }
  return stays;
}
