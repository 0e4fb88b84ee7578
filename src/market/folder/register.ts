import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { MarketBid } from '../cim/market-bids.js';
import { uuidKey } from '../cim/uuid.js';

const KEEP_MS = 7 * 24 * HOUR_MS;

export type Product = 'energy' | 'capacity';

/** One version of a bid, as it was written. */
export interface Version extends MarketBid {
  readonly documentId: string;
  readonly createdMs: number;
  /** The gateway's own count, for an energy bid. */
  readonly revision: number;
  /** Null until the TSO has answered. */
  readonly verdict: { readonly refusal: string | null } | null;
}

export interface SentBid {
  readonly product: Product;
  /** The gateway's `bidId` or `offerId`. */
  readonly ownId: string;
  readonly seriesId: string;
  readonly endMs: number;
  /** Oldest first. */
  readonly versions: readonly Version[];
  /** When the newest allocation result that named it was made. */
  readonly resultMs?: number;
}

interface Dated {
  readonly key: string;
  readonly untilMs: number;
}

/** What has gone out and come in, on disk, so that an answer finds its bid also after a restart. */
export class Register {
  private readonly bids: Documents<SentBid>;
  private readonly sent: Documents<Dated & { seriesIds: string[] }>;
  private readonly received: Documents<Dated & { hash: string }>;

  constructor(private readonly database: Database) {
    this.bids = new Documents(database, 'folder-bids');
    this.sent = new Documents(database, 'folder-sent');
    this.received = new Documents(database, 'folder-received');
  }

  bid(seriesId: string): SentBid | undefined {
    return this.bids.get(uuidKey(seriesId));
  }

  /** Empty for a document that is not ours. */
  bidsIn(documentId: string): { bid: SentBid; version: Version }[] {
    return (this.sent.get(uuidKey(documentId))?.seriesIds ?? []).flatMap((seriesId) => {
      const bid = this.bid(seriesId);
      const version = bid?.versions.find((other) => uuidKey(other.documentId) === uuidKey(documentId));
      return bid && version ? { bid, version } : [];
    });
  }

  addDocument(documentId: string, bids: readonly SentBid[]): void {
    const key = uuidKey(documentId);
    const untilMs = Math.max(...bids.map(({ endMs }) => endMs));
    this.database.transaction(() => {
      this.sent.put(key, { key, untilMs, seriesIds: bids.map(({ seriesId }) => seriesId) });
      this.update(bids);
    });
  }

  update(bids: readonly SentBid[]): void {
    this.bids.putAll(bids.map((bid) => [uuidKey(bid.seriesId), bid]));
  }

  hashOfReceived(key: string): string | undefined {
    return this.received.get(key)?.hash;
  }

  addReceived(key: string, hash: string, nowMs: number): void {
    this.received.put(key, { key, hash, untilMs: nowMs });
  }

  forgetOld(nowMs: number): void {
    const isOld = (untilMs: number): boolean => untilMs < nowMs - KEEP_MS;
    this.database.transaction(() => {
      this.bids.deleteAll(this.bids.all().flatMap(({ seriesId, endMs }) => (isOld(endMs) ? uuidKey(seriesId) : [])));
      for (const dated of [this.sent, this.received])
        dated.deleteAll(dated.all().flatMap(({ key, untilMs }) => (isOld(untilMs) ? key : [])));
    });
  }
}

export function withVerdict(bid: SentBid, version: Version, refusal: string | null): SentBid {
  const versions = bid.versions.map((other) => (other === version ? { ...other, verdict: { refusal } } : other));
  return { ...bid, versions };
}

/** The versions that the TSO may hold: the last that it accepted, and later ones that it has not answered. */
export function heldVersions({ versions }: SentBid): Version[] {
  const lastAccepted = versions.findLastIndex(({ verdict }) => verdict?.refusal === null);
  return versions.slice(Math.max(0, lastAccepted)).filter(({ verdict }) => !verdict?.refusal);
}
