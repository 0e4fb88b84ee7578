import { createHmac } from 'node:crypto';
import { MAX_SESSION_EVENTS, type SessionEvent } from '../../../chaincode/contract/2-logging/session-events.js';
import { MAX_METERED_PRICES, type Metered, totalWh } from '../../../chaincode/rules/accounts.js';
import type { Journal } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Secrets } from '../../runtime/random.js';
import type { Expected, Session } from '../pool/session.js';
import { addEndedSession, type EndedSession } from './ended-sessions.js';

type ByPrice = [centsPerMWh: number, energyWh: number][];
const FLOWS = ['metered', 'discharged'] as const;
type Flow = (typeof FLOWS)[number];

/** How the ledger knows a session. */
export interface Listing extends Omit<EndedSession, 'leftMs' | 'energyWh'> {
  readonly sessionId: string;
  readonly fromMs: number;
  /** A back office bills it, so its energy has no price here. */
  readonly isBilledElsewhere?: true;
  /** A witness's pseudonym for it. */
  alias: string | null;
  isAvailable: boolean;
  /** What it took and what it gave, by price, as far as prices have passed. */
  metered: ByPrice;
  discharged: ByPrice;
  leftMs: number | null;
}

interface Own {
  readonly pseudonymKey: string;
  lastAsset: number;
  centsPerMWh: number;
}

const OWN = 'own';

function unmeteredWh(listing: Listing, flow: Flow, session: Session | undefined): number {
  const countedWh = flow === 'metered' ? session?.observed.deliveredWh : session?.observed.battery?.dischargedWh;
  return Math.max(0, Math.floor(countedWh ?? 0) - totalWh(listing[flow]));
}

/** Gathers the sessions' events, and keeps the listings that they lead to. Both are stored together. */
export class SessionLog {
  /** By the session's id. */
  readonly listings = new Map<string, Listing>();
  private readonly stored: Documents<Listing>;
  private readonly storedOwn: Documents<Own>;
  private readonly own: Own;
  private readonly changed = new Set<Listing>();
  private events: SessionEvent[] = [];

  constructor(
    private readonly database: Database,
    private readonly journal: Journal,
    secrets: Secrets,
  ) {
    this.stored = new Documents(database, 'listings');
    this.storedOwn = new Documents(database, 'session-log');
    this.own = this.storedOwn.get(OWN) ?? { pseudonymKey: secrets() + secrets(), lastAsset: 0, centsPerMWh: 0 };
    for (const listing of this.stored.all()) this.listings.set(listing.sessionId, listing);
  }

  get lastAsset(): number {
    return this.own.lastAsset;
  }

  join(session: Session, { pluggedMs, fromMs }: Pick<Listing, 'pluggedMs' | 'fromMs'>, startW: number): Listing {
    const { id: sessionId, chargerId, connectorId, areaId } = session;
    const asset = ++this.own.lastAsset;
    // Keyed, since a bare hash is undone by trying every charger. The time sets a restored backup's numbers apart.
    const pseudonym = createHmac('sha256', this.own.pseudonymKey)
      .update(`${sessionId}/${fromMs}/${asset}`)
      .digest('hex')
      .slice(0, 32);
    const place = { driver: session.driver ?? chargerId, chargerId, connectorId, pluggedMs };
    const listing = {
      sessionId,
      pseudonym,
      asset,
      ...place,
      fromMs,
      ...(session.isRelayed && { isBilledElsewhere: true as const }),
      alias: null,
      isAvailable: true,
      metered: [],
      discharged: [],
      leftMs: null,
    };
    this.listings.set(sessionId, listing);
    this.note(listing, { kind: 'handshake', pseudonym, atMs: pluggedMs });
    this.note(listing, { kind: 'available', pseudonym, atMs: fromMs, asset, startW, area: areaId ?? undefined });
    return listing;
  }

  name(listing: Listing, alias: string): void {
    listing.alias = alias;
    this.note(listing, { kind: 'alias', pseudonym: listing.pseudonym, alias });
  }

  noteStatus(listing: Listing, exclusion: Expected['exclusion'], atMs: number): void {
    if (listing.isAvailable === (exclusion === null)) return;
    listing.isAvailable = exclusion === null;
    const { pseudonym, asset } = listing;
    if (exclusion === null) this.note(listing, { kind: 'available', pseudonym, atMs, asset });
    else this.note(listing, { kind: 'unavailable', pseudonym, atMs, reason: exclusion });
  }

  /** `session` is undefined for one that ended as the gateway went down; its bill then lacks the last price's energy. */
  leave(listing: Listing, session: Session | undefined, atMs: number): void {
    const { pseudonym, isAvailable } = listing;
    const reason = atMs < (session?.expected.departureMs ?? 0) ? 'unplugged-early' : 'unplugged';
    if (isAvailable) this.note(listing, { kind: 'unavailable', pseudonym, atMs, reason });
    this.meter(listing, session);
    const { metered, discharged, isBilledElsewhere } = listing;
    const terms = isBilledElsewhere ? { isBilledElsewhere } : discharged.length > 0 && { discharged };
    this.note(listing, { kind: 'unshake', pseudonym, atMs, metered, ...terms });
    listing.leftMs = atMs;
    if (this.listings.get(listing.sessionId) === listing) this.listings.delete(listing.sessionId);
  }

  /** As its bill would have it if it ended now. */
  meteredSoFar(listing: Listing, session: Session, flow: Flow): Metered {
    return [...listing[flow], [this.centsPerMWhOf(listing), unmeteredWh(listing, flow, session)]];
  }

  writtenAssets(): Set<number> {
    return new Set(this.stored.all().map(({ asset }) => asset));
  }

  /** For a listing that the ledger never took. */
  drop(listing: Listing): void {
    this.events = this.events.filter(({ pseudonym }) => pseudonym !== listing.pseudonym);
    this.changed.delete(listing);
    this.listings.delete(listing.sessionId);
    this.stored.delete(listing.sessionId);
  }

  /** Ends sessions that only the ledger still has. */
  close(pseudonyms: readonly string[], lastAsset: number, atMs: number): void {
    this.own.lastAsset = Math.max(this.own.lastAsset, lastAsset);
    for (const pseudonym of pseudonyms) this.events.push({ kind: 'unshake', pseudonym, atMs });
  }

  /** Closes the sessions that the ledger holds open, and forgets every listing, so that all are listed anew. */
  startOver(openPseudonyms: readonly string[], lastAsset: number, atMs: number): void {
    this.database.transaction(() => {
      for (const sessionId of this.listings.keys()) this.stored.delete(sessionId);
      this.listings.clear();
      this.close(openPseudonyms, lastAsset, atMs);
      this.write();
    });
    this.written();
  }

  /** What was charged until now keeps the old price. */
  setPrice(centsPerMWh: number, sessionOf: (id: string) => Session | undefined): void {
    if (centsPerMWh === this.own.centsPerMWh) return;
    for (const listing of this.listings.values()) this.meter(listing, sessionOf(listing.sessionId));
    this.own.centsPerMWh = centsPerMWh;
  }

  /** Call it in a database transaction, and `written` once that commits. */
  write(): void {
    // An older chaincode would refuse these alone and apply the rest. Only what it refuses whole waits for its upgrade.
    const isNewer = (event: SessionEvent): boolean => 'isBilledElsewhere' in event;
    for (const events of [this.events.filter((event) => !isNewer(event)), this.events.filter(isNewer)])
      for (let i = 0; i < events.length; i += MAX_SESSION_EVENTS)
        this.journal.add('logSessions', { events: events.slice(i, i + MAX_SESSION_EVENTS) });
    for (const { leftMs, ...listing } of this.changed) {
      if (leftMs === null) continue;
      this.stored.delete(listing.sessionId);
      addEndedSession(this.database, { ...listing, leftMs, energyWh: totalWh(listing.metered) });
    }
    this.stored.putAll(
      [...this.changed].filter(({ leftMs }) => leftMs === null).map((listing) => [listing.sessionId, listing]),
    );
    this.storedOwn.put(OWN, this.own);
  }

  written(): void {
    this.events = [];
    this.changed.clear();
  }

  private note(listing: Listing, event: SessionEvent): void {
    this.events.push(event);
    this.changed.add(listing);
  }

  private centsPerMWhOf({ isBilledElsewhere }: Listing): number {
    return isBilledElsewhere ? 0 : this.own.centsPerMWh;
  }

  private meter(listing: Listing, session: Session | undefined): void {
    for (const flow of FLOWS) this.add(listing, listing[flow], unmeteredWh(listing, flow, session));
  }

  private add(listing: Listing, metered: ByPrice, newWh: number): void {
    if (newWh <= 0) return;
    const centsPerMWh = this.centsPerMWhOf(listing);
    const distance = ([price]: [number, number]): number => Math.abs(price - centsPerMWh);
    const nearest = metered.toSorted((a, b) => distance(a) - distance(b))[0];
    if (nearest && (distance(nearest) === 0 || metered.length >= MAX_METERED_PRICES)) nearest[1] += newWh;
    else metered.push([centsPerMWh, newWh]);
    this.changed.add(listing);
  }
}
