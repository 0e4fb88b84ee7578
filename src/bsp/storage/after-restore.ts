import { joiningsByAsset, pseudonymsByAsset } from '../../audit/trails.js';
import { type Ledger, type LedgerReader, LedgerUnreachable, recordsOf } from '../../ledger/ledger.js';
import { Outbox } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import type { Host } from '../../runtime/service.js';
import { Transactions } from '../ocpp/transactions.js';
import { PoolStore } from '../pool/pool-store.js';
import { addEndedSession, type EndedSession } from '../recording/ended-sessions.js';
import { type Listing, SessionLog } from '../recording/session-log.js';
import { forgetIntroductions } from '../recording/witness-desk.js';

/** Whose statement a session goes on that only the ledger remembers. */
const UNKNOWN = { driver: '(unknown)', chargerId: '', connectorId: 0 };

type Begun = Omit<EndedSession, 'leftMs' | 'energyWh'>;

export interface Rejoined {
  /** Those that the ledger held open. */
  readonly closedSessions: number;
  /** Those that began after the backup. */
  readonly unknownSessions: number;
}

/**
 * Brings a restored database in line with a ledger that has moved on. The ledger would refuse every window over the
 * sessions and asset numbers that only it knows, and what they were billed and earned must be on a statement.
 */
export async function rejoin(database: Database, ledger: Ledger, bsp: string, host: Host): Promise<Rejoined> {
  const outbox = new Outbox({ ...host, database, ledger });
  const send = async (): Promise<void> => {
    await outbox.flushed();
    const { fault } = outbox.status();
    if (fault !== null) throw new LedgerUnreachable(`a restore needs the ledger: ${fault}`);
  };
  try {
    await send();
    const log = new SessionLog(database, outbox, host.secrets);
    const { assets, lastAsset } = await ledger.query('getRoster', { bsp });
    const open = [...(await pseudonymsByAsset(ledger, bsp, assets)).values()];
    const laterAssets = Array.from({ length: lastAsset - log.lastAsset }, (_, i) => log.lastAsset + 1 + i);
    const later = [...(await joiningsByAsset(ledger, bsp, laterAssets)).values()];
    const begun = [
      ...log.listings.values(),
      ...later.map(({ pseudonym, asset, atMs: pluggedMs }) => ({ ...UNKNOWN, pseudonym, asset, pluggedMs })),
    ];
    const stillOpen = new Set(open);
    const notOpen = [...log.listings.values()].filter(({ pseudonym }) => !stillOpen.has(pseudonym));
    forgetIntroductions(database);
    log.startOver(open, lastAsset, host.clock.nowMs());
    await send();
    const ended = await endsOf(begun, ledger, bsp);
    // One that the ledger never took may still be charging.
    const endedPseudonyms = new Set(ended.map(({ pseudonym }) => pseudonym));
    const over = notOpen.filter(({ pseudonym }) => endedPseudonyms.has(pseudonym));
    database.transaction(() => {
      for (const session of ended) addEndedSession(database, session);
      for (const listing of over) forgetSession(database, listing, host.clock.nowMs());
    });
    return { closedSessions: open.length, unknownSessions: later.length };
  } finally {
    await outbox.stop();
  }
}

/** It has been billed since the backup, and would be listed and billed again. */
function forgetSession(database: Database, { sessionId, chargerId, connectorId }: Listing, nowMs: number): void {
  new PoolStore(database).forget(sessionId);
  const transactions = new Transactions(database, chargerId);
  for (const { serial } of transactions.open().filter((one) => one.connectorId === connectorId))
    transactions.end(serial, nowMs);
}

/** A statement finds a session's bill by the time at which the ledger has it end. */
async function endsOf(sessions: readonly Begun[], ledger: LedgerReader, bsp: string): Promise<EndedSession[]> {
  if (sessions.length === 0) return [];
  const byPseudonym = new Map(sessions.map((session) => [session.pseudonym, session]));
  const fromMs = sessions.reduce((leastMs, { pluggedMs }) => Math.min(leastMs, pluggedMs), Number.POSITIVE_INFINITY);
  const ended: EndedSession[] = [];
  for await (const { pseudonym, atMs: leftMs } of recordsOf(ledger, 'unshake', { bsp, fromMs })) {
    const session = byPseudonym.get(pseudonym);
    if (session) ended.push({ ...session, leftMs, energyWh: null });
  }
  return ended;
}
