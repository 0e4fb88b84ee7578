import { z } from 'zod';
import { MAX_CLAIMS } from '../3-witnessing/names.js';
import { compareSession } from '../3-witnessing/witnessed-sessions.js';
import { advance } from '../4-judging/advance.js';
import { billSession } from '../5-settling/bills.js';
import { tariffAt } from '../5-settling/tariffs.js';
import { applyEach } from '../core/batch.js';
import { keys } from '../core/keys.js';
import { type RefusedItem, transaction, type WriteContext } from '../core/operation.js';
import type { HandshakeRecord, RecordOfSession } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import { FOREVER_MS } from '../core/spans.js';
import { noteInArea, restrictionOn } from './areas.js';
import { goOnFrom, reachMs, sureReachMs } from './readings-reach.js';
import { forgetLeavers, loadRoster, MAX_MEMBERS, type Roster, saveRoster } from './roster.js';
import {
  type DatedEvent,
  eventSchema,
  factOf,
  faultInOrder,
  MAX_SESSION_EVENTS,
  type SessionEvent,
} from './session-events.js';
import { aliasedTo, loadSession, noteUse, type SessionState, saveSession } from './session-state.js';

export const logSessions = transaction({
  roles: ['bsp'],
  args: z.strictObject({ events: z.array(z.custom<SessionEvent>()).min(1).max(MAX_SESSION_EVENTS) }),
  async run(context, { events }): Promise<RefusedItem[]> {
    const { store, caller } = context;
    const roster = await loadRoster(store, caller.name);
    let isWitnessed = false;
    const refused = await applyEach(events, eventSchema, 'logSessions: events', async (event) => {
      const session = event.kind === 'alias' ? await logAlias(context, event) : await logEvent(context, roster, event);
      saveSession(store, session);
      if (await compareSession(store, session)) isWitnessed = true;
    });
    forgetLeavers(roster, await sureReachMs(store, caller.name));
    saveRoster(store, caller.name, roster);
    if (isWitnessed) await advance(context, caller.name);
    return refused;
  },
});

async function logEvent(context: WriteContext, roster: Roster, event: DatedEvent): Promise<SessionState> {
  const { store, caller } = context;
  const { pseudonym, atMs } = event;
  const bsp = caller.name;
  const before = await loadSession(store, bsp, pseudonym);
  const fault = faultInOrder(before, event, bsp);
  if (fault !== null) throw new Refusal('conflict', `${event.kind} of ${pseudonym}: ${fault}`);
  const known = before === undefined || event.kind === 'handshake' ? await begin(context, event, before) : before;
  requireSound(known, event, roster);

  const joins = event.kind === 'available' && known.asset === null;
  const leaves = event.kind === 'unshake' && known.asset !== null;
  let session: SessionState = { ...known, lastEventMs: atMs, events: known.events + 1, phase: event.kind };
  let effectiveMs = atMs;
  if (joins || leaves) {
    // The windows that are logged stand as they are, so a change of the pool never reaches into them.
    effectiveMs = Math.max(atMs, await reachMs(store, bsp, atMs));
    await goOnFrom(store, bsp, atMs);
    session = joins
      ? { ...session, asset: event.asset, area: event.area, fromMs: effectiveMs }
      : { ...session, leftMs: effectiveMs };
    await changePool(context, roster, session);
  }
  const record = await recordOf(context, session, event, joins);
  const dated = effectiveMs === atMs ? record : { ...record, effectiveMs };
  const key = store.putRecord(dated, pseudonym, String(session.events));
  const fact = factOf(event, session);
  const facts = fact ? { ...session.facts, [fact]: [...(session.facts[fact] ?? []), key] } : session.facts;
  session = { ...session, lastRecord: key, facts };
  const isBilled = event.kind === 'unshake' && event.metered && known.phase !== 'unshake';
  return isBilled ? billSession(context, session, event) : session;
}

/** A pseudonym that is used again goes on from its earlier records, so that they can still be found. */
async function begin(
  { store, caller: { name: bsp } }: WriteContext,
  { pseudonym, atMs }: DatedEvent,
  earlier: SessionState | undefined,
): Promise<SessionState> {
  await noteUse(store, bsp, pseudonym);
  const tariff = await tariffAt(store, bsp, atMs);
  return {
    bsp,
    pseudonym,
    pluggedMs: atMs,
    lastEventMs: atMs,
    events: earlier?.events ?? 0,
    asset: null,
    phase: 'handshake',
    lastRecord: earlier?.lastRecord ?? null,
    facts: {},
    feeCentsPerHour: tariff?.feeCentsPerHour ?? 0,
    dischargeTerms: tariff?.discharge,
  };
}

function requireSound({ pseudonym, asset, pluggedMs }: SessionState, event: DatedEvent, roster: Roster): void {
  if (event.kind === 'unshake' && event.discharged && !event.metered)
    throw new Refusal('invalid', `${pseudonym}: discharged energy goes on a bill, so give metered too`);
  if (event.kind === 'unshake' && event.isBilledElsewhere && (!event.metered || event.discharged))
    throw new Refusal('invalid', `${pseudonym}: a session that is billed elsewhere gives metered, and no discharge`);
  if (asset !== null) return;
  if (event.kind === 'unshake' && event.metered)
    throw new Refusal('conflict', `${pseudonym} never had permission, so it has no bill here`);
  if (event.kind !== 'available') return;
  if (event.asset <= roster.lastAsset)
    throw new Refusal('conflict', `asset number ${event.asset} is not above the last one, ${roster.lastAsset}`);
  if (event.atMs === pluggedMs && event.startW)
    throw new Refusal('invalid', `${pseudonym} had its permission at plug-in, so it starts from 0 W`);
  if (roster.members.size >= MAX_MEMBERS) throw new Refusal('invalid', `a pool holds at most ${MAX_MEMBERS} assets`);
}

async function changePool({ store }: WriteContext, roster: Roster, session: SessionState): Promise<void> {
  const { bsp, pluggedMs, fromMs = pluggedMs, leftMs: untilMs = FOREVER_MS } = session;
  const asset = session.asset ?? 0;
  const joined = roster.members.get(asset) ?? { fromMs, isLate: fromMs > pluggedMs };
  roster.members.set(asset, { ...joined, untilMs });
  roster.lastAsset = Math.max(roster.lastAsset, asset);
  await noteInArea(store, session, Math.max(await sureReachMs(store, bsp), roster.forgottenUntilMs));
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

async function logAlias(
  { store, caller: { name: bsp }, log }: WriteContext,
  { pseudonym, alias }: Extract<SessionEvent, { kind: 'alias' }>,
): Promise<SessionState> {
  const refusal = (why: string): Refusal => new Refusal('conflict', `alias of ${pseudonym}: ${why}`);
  const session = await loadSession(store, bsp, pseudonym);
  const key = session?.facts['plug-in']?.[0];
  const handshake = key && (await store.get<HandshakeRecord>(key));
  if (!session || !key || !handshake) throw refusal(`it has no handshake with ${bsp}`);
  if (handshake.alias !== undefined || alias === pseudonym) throw refusal('it has that name, or an alias, already');
  const others = await aliasedTo(store, bsp, alias);
  if (others.length >= MAX_CLAIMS) throw refusal(`${MAX_CLAIMS} sessions have that alias already`);
  store.put<HandshakeRecord>(key, { ...handshake, alias, logs: [...new Set([...handshake.logs, log])] });
  store.put(keys.aliased(bsp, alias), [...others, pseudonym]);
  await noteUse(store, bsp, alias);
  return { ...session, alias };
}
