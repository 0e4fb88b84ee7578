import { z } from 'zod';
import { HOUR_MS, powerSchema, timeSchema } from '../rules/units.js';
import { keys } from './keys.js';
import { transaction, type WriteContext } from './operation.js';
import { Refusal } from './refusal.js';
import { foldRoster, loadRoster, type Roster } from './roster.js';

export const MAX_SESSION_EVENTS = 200;
/** How far session events may run ahead of the readings. Folding what is older keeps the roster small. */
const MAX_EVENT_LEAD_MS = HOUR_MS;

export const UNAVAILABLE_REASONS = [
  'charged',
  'needs-full-power',
  'not-answering',
  'permission-withdrawn',
  'unfit',
  'unplugged',
  'unplugged-early',
] as const;
export type UnavailableReason = (typeof UNAVAILABLE_REASONS)[number];

const common = { pseudonym: z.string().regex(/^[0-9a-f]{32,64}$/, 'must be 32 to 64 hex digits'), atMs: timeSchema };
const eventSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('handshake'), ...common }),
  z.strictObject({ kind: z.literal('available'), ...common, asset: z.int().min(1), startW: powerSchema.optional() }),
  z.strictObject({ kind: z.literal('unavailable'), ...common, reason: z.enum(UNAVAILABLE_REASONS) }),
  z.strictObject({ kind: z.literal('unshake'), ...common }),
]);
export type SessionEvent = z.output<typeof eventSchema>;

interface Session {
  readonly bsp: string;
  readonly pluggedMs: number;
  readonly lastEventMs: number;
  /** Numbers the session's records, so that two in one millisecond keep their own keys. */
  readonly events: number;
  readonly asset: number | null;
  readonly phase: SessionEvent['kind'];
}

export const logSessions = transaction({
  roles: ['bsp'],
  args: z.strictObject({ events: z.array(eventSchema).min(1).max(MAX_SESSION_EVENTS) }),
  async run(context, { events }): Promise<void> {
    const { store, caller } = context;
    let roster = await loadRoster(store, caller.name);
    for (const event of events) roster = await logEvent(context, roster, event);
    const latestMs = Math.max(...events.map((event) => event.atMs));
    store.put(keys.roster(caller.name), foldRoster(roster, latestMs - MAX_EVENT_LEAD_MS));
  },
});

async function logEvent({ store, caller, log }: WriteContext, roster: Roster, event: SessionEvent): Promise<Roster> {
  const { pseudonym, atMs } = event;
  const before = await store.get<Session>(keys.session(pseudonym));
  const fault = faultInOrder(before, event, caller.name);
  if (fault !== null) throw new Refusal('conflict', `${event.kind} of ${pseudonym}: ${fault}`);

  const fresh = before === undefined || event.kind === 'handshake';
  const known = fresh ? { pluggedMs: atMs, asset: null } : before;
  const events = (before?.events ?? 0) + 1;
  const asset = event.kind === 'available' ? event.asset : known.asset;
  const { pluggedMs } = known;
  store.put<Session>(keys.session(pseudonym), {
    bsp: caller.name,
    pluggedMs,
    lastEventMs: atMs,
    events,
    asset,
    phase: event.kind,
  });

  const base = { bsp: caller.name, evidence: 'single', logs: [log] } as const;
  const subject = [pseudonym, String(events)];
  if (event.kind !== 'available') {
    store.putRecord({ ...base, ...event }, ...subject);
    const leaves = event.kind === 'unshake' && asset !== null;
    return leaves ? { ...roster, leaves: [...roster.leaves, [asset, atMs]] } : roster;
  }
  const startW = known.asset === null ? (event.startW ?? 0) : null;
  store.putRecord({ ...base, ...event, startW }, ...subject);
  if (startW === null) return roster;
  if (event.asset <= roster.lastAsset) {
    throw new Refusal('conflict', `asset number ${event.asset} is not above the last one, ${roster.lastAsset}`);
  }
  if (atMs === pluggedMs && startW !== 0) {
    throw new Refusal('invalid', `${pseudonym} had its permission at plug-in, so it starts from 0 W`);
  }
  return { ...roster, joins: [...roster.joins, [event.asset, atMs, startW]], lastAsset: event.asset };
}

function faultInOrder(session: Session | undefined, event: SessionEvent, bsp: string): string | null {
  const isOpen = session !== undefined && session.phase !== 'unshake';
  if (session !== undefined && event.atMs < session.lastEventMs) return 'it is dated before the previous event';
  if (event.kind === 'handshake') return isOpen ? `it already has an open session with ${session.bsp}` : null;
  if (!isOpen || session.bsp !== bsp) return `it has no open handshake with ${bsp}`;
  if (event.kind === 'unavailable' && session.phase !== 'available') return 'it is not available';
  if (event.kind === 'available' && session.phase === 'available') return 'it is available already';
  if (event.kind === 'available' && session.asset !== null && session.asset !== event.asset) {
    return `its asset number is ${session.asset}`;
  }
  return null;
}
