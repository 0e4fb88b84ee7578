import { z } from 'zod';
import { nameSchema, pseudonymSchema } from '../contract/core/name.js';
import { transaction, type WriteContext } from '../contract/core/operation.js';
import type { HandshakeRecord, RecordOfSession } from '../contract/core/records.js';
import { Refusal } from '../contract/core/refusal.js';
import { meteredSchema } from '../rules/accounts.js';
import { HOUR_MS, powerSchema, timeSchema } from '../rules/units.js';
import { billSession } from './accounts.js';
import { noteInArea, restrictionOn } from './areas.js';
import { keys } from './keys.js';
import { foldRoster, loadRoster, type Roster } from './roster.js';
import { type Fact, loadSession, type SessionState, saveAlias, saveSession } from './session-state.js';
import { compareSession } from './witnessed-sessions.js';

const MAX_SESSION_EVENTS = 200;
/** How far session events may run ahead of the readings. Folding what is older keeps the roster small. */
const MAX_EVENT_LEAD_MS = HOUR_MS;

const UNAVAILABLE_REASONS = [
  'charged',
  'needs-full-power',
  'not-answering',
  'permission-withdrawn',
  'released',
  'restricted',
  'unfit',
  'unplugged',
  'unplugged-early',
] as const;

const common = { pseudonym: pseudonymSchema, atMs: timeSchema };
const eventSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('handshake'), ...common }),
  z.strictObject({
    kind: z.literal('available'),
    ...common,
    asset: z.int().min(1),
    startW: powerSchema.optional(),
    area: nameSchema.optional(),
  }),
  z.strictObject({ kind: z.literal('unavailable'), ...common, reason: z.enum(UNAVAILABLE_REASONS) }),
  z.strictObject({ kind: z.literal('unshake'), ...common, metered: meteredSchema.optional() }),
  z.strictObject({ kind: z.literal('alias'), pseudonym: pseudonymSchema, alias: pseudonymSchema }),
]);
export type SessionEvent = z.output<typeof eventSchema>;
type DatedEvent = Exclude<SessionEvent, { kind: 'alias' }>;

/** Copied once for a batch, and not for each event: the lists can hold a whole pool. */
interface DraftRoster extends Roster {
  readonly joins: Roster['joins'][number][];
  readonly leaves: Roster['leaves'][number][];
  lastAsset: number;
}

export const logSessions = transaction({
  roles: ['bsp'],
  args: z.strictObject({ events: z.array(eventSchema).min(1).max(MAX_SESSION_EVENTS) }),
  async run(context, { events }): Promise<void> {
    const { store, caller } = context;
    const stored = await loadRoster(store, caller.name);
    const roster: DraftRoster = { ...stored, joins: [...stored.joins], leaves: [...stored.leaves] };
    for (const event of events) {
      if (event.kind === 'alias') await logAlias(context, event.pseudonym, event.alias);
      else await logEvent(context, roster, event);
    }
    for (const pseudonym of new Set(events.map((event) => event.pseudonym)))
      await compareSession(store, caller.name, pseudonym);
    const latestMs = Math.max(...events.map((event) => ('atMs' in event ? event.atMs : 0)));
    store.put(keys.roster(caller.name), foldRoster(roster, latestMs - MAX_EVENT_LEAD_MS));
  },
});

async function logEvent(context: WriteContext, roster: DraftRoster, event: DatedEvent): Promise<void> {
  const { store, caller } = context;
  const { pseudonym, atMs } = event;
  const before = await loadSession(store, pseudonym);
  const fault = faultInOrder(before, event, caller.name);
  if (fault !== null) throw new Refusal('conflict', `${event.kind} of ${pseudonym}: ${fault}`);

  const fresh = { bsp: caller.name, pseudonym, pluggedMs: atMs, asset: null, facts: {} };
  const known = before === undefined || event.kind === 'handshake' ? fresh : before;
  const joins = event.kind === 'available' && known.asset === null;
  let session: SessionState = {
    ...known,
    ...(joins && { asset: event.asset, area: event.area }),
    lastEventMs: atMs,
    events: (before?.events ?? 0) + 1,
    phase: event.kind,
    lastRecord: before?.pseudonym === pseudonym ? before.lastRecord : null,
  };
  const key = store.putRecord(await recordOf(context, session, event, joins), pseudonym, String(session.events));
  const fact = factOf(event, session);
  const facts = fact ? { ...session.facts, [fact]: [...(session.facts[fact] ?? []), key] } : session.facts;
  session = { ...session, lastRecord: key, facts };
  if (event.kind === 'unshake' && event.metered) session = await billSession(context, session, event.metered);
  saveSession(store, session);

  const { asset, pluggedMs } = session;
  if (asset === null || !(joins || event.kind === 'unshake')) return;
  await noteInArea(store, session);
  if (!joins) {
    roster.leaves.push([asset, atMs]);
    return;
  }
  const { startW = 0 } = event;
  if (asset <= roster.lastAsset) {
    throw new Refusal('conflict', `asset number ${asset} is not above the last one, ${roster.lastAsset}`);
  }
  if (atMs === pluggedMs && startW !== 0) {
    throw new Refusal('invalid', `${pseudonym} had its permission at plug-in, so it starts from 0 W`);
  }
  roster.joins.push([asset, atMs, startW]);
  roster.lastAsset = asset;
}

async function recordOf(
  { store, log }: WriteContext,
  { bsp, pseudonym, area, lastRecord: previous }: SessionState,
  event: DatedEvent,
  joins: boolean,
): Promise<RecordOfSession> {
  const { atMs } = event;
  const base = { bsp, pseudonym, atMs, previous, evidence: 'single', logs: [log] } as const;
  if (event.kind === 'unavailable') return { ...base, ...event };
  if (event.kind !== 'available') return { ...base, kind: event.kind };
  const restriction = await restrictionOn(store, area, atMs);
  return { ...base, ...event, area, restriction, startW: joins ? (event.startW ?? 0) : null };
}

function factOf(event: DatedEvent, { facts }: SessionState): Fact | null {
  if (event.kind === 'available') return facts.permission ? null : 'permission';
  if (event.kind !== 'unavailable') return event.kind === 'handshake' ? 'plug-in' : 'unplug';
  if (event.reason.startsWith('unplugged')) return facts.unplug ? null : 'unplug';
  return event.reason === 'permission-withdrawn' && !facts.withdrawal ? 'withdrawal' : null;
}

function faultInOrder(session: SessionState | undefined, event: DatedEvent, bsp: string): string | null {
  const isOpen = session !== undefined && session.phase !== 'unshake';
  if (event.kind === 'handshake' && isOpen) return `it already has an open session with ${session.bsp}`;
  if (session !== undefined && event.atMs < session.lastEventMs) return 'it is dated before the previous event';
  if (event.kind === 'handshake') return null;
  if (!isOpen || session.bsp !== bsp || session.pseudonym !== event.pseudonym)
    return `it has no open handshake with ${bsp}`;
  if (event.kind === 'unavailable' && session.phase !== 'available') return 'it is not available';
  if (event.kind === 'available' && session.phase === 'available') return 'it is available already';
  if (event.kind === 'available' && session.asset !== null && session.asset !== event.asset) {
    return `its asset number is ${session.asset}`;
  }
  return null;
}

/** A clash is recorded and not refused: the BSP cannot foresee it, and the other events of its batch must stand. */
async function logAlias({ store, caller, log }: WriteContext, pseudonym: string, alias: string): Promise<void> {
  const session = await loadSession(store, pseudonym);
  const key = session?.facts['plug-in']?.[0];
  const handshake = key === undefined ? undefined : await store.get<HandshakeRecord>(key);
  if (session?.bsp !== caller.name || session.pseudonym !== pseudonym || !key || !handshake)
    throw new Refusal('conflict', `alias of ${pseudonym}: it has no handshake with ${caller.name}`);
  if (handshake.alias !== undefined || alias === pseudonym)
    throw new Refusal('conflict', `alias of ${pseudonym}: it has that name, or an alias, already`);
  const holder = await loadSession(store, alias);
  const named = { ...handshake, alias, logs: [...new Set([...handshake.logs, log])] };
  if (holder && (holder.pseudonym === alias || holder.phase !== 'unshake' || holder.lastEventMs > session.pluggedMs)) {
    const soldTwice = { bsp: holder.bsp, pseudonym: holder.pseudonym };
    store.put<HandshakeRecord>(key, { ...named, soldTwice, evidence: 'disputed' });
    return;
  }
  store.put<HandshakeRecord>(key, named);
  saveSession(store, { ...session, alias });
  saveAlias(store, alias, session);
}
