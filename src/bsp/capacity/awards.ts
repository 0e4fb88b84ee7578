import type { Direction } from '../../../chaincode/rules/bid.js';
import type { Journal } from '../../ledger/outbox.js';
import type { CapacityOffer } from '../../market/messages.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';

/** One block and direction. It is kept with its grounds also where its size is 0, and then never sent. */
export interface PlacedOffer extends CapacityOffer {
  readonly why: string;
  /** Null until the TSO has answered. */
  readonly result: Pick<CapacityOffer, 'sizeW' | 'priceCentsPerMWh'> | null;
}

export interface AwardsDeps {
  readonly bsp: string;
  readonly database: Database;
  readonly journal: Journal;
  readonly logger: Logger;
}

/** An offer binds until it is declined, since the answer may have been lost. */
const bindingW = ({ sizeW, result }: PlacedOffer): number => result?.sizeW ?? sizeW;

/** The gateway's offers of capacity, and what the TSO took of them. */
export class Awards {
  private readonly stored: Documents<PlacedOffer>;
  private readonly offers = new Map<string, PlacedOffer>();

  constructor(private readonly deps: AwardsDeps) {
    this.stored = new Documents(deps.database, 'capacity-offers');
    for (const offer of this.stored.all()) this.offers.set(offer.offerId, offer);
  }

  all(): PlacedOffer[] {
    return [...this.offers.values()].sort((a, b) => a.startMs - b.startMs || b.direction.localeCompare(a.direction));
  }

  /** The energy bids that are owed at this time. */
  obligedW(tMs: number, direction: Direction): number {
    let sumW = 0;
    for (const offer of this.offers.values())
      if (offer.direction === direction && offer.startMs <= tMs && tMs < offer.endMs) sumW += bindingW(offer);
    return sumW;
  }

  /** The end of the last block that binds within this span, or null. */
  soldUntilMs(fromMs: number, untilMs: number): number | null {
    let lastMs: number | null = null;
    for (const offer of this.offers.values())
      if (offer.startMs < untilMs && offer.endMs > fromMs && bindingW(offer) > 0)
        lastMs = Math.max(lastMs ?? 0, offer.endMs);
    return lastMs;
  }

  /** They are on disk before the TSO hears of them. */
  place(offers: readonly PlacedOffer[]): void {
    this.deps.database.transaction(() => this.stored.putAll(offers.map((offer) => [offer.offerId, offer])));
    for (const offer of offers) this.offers.set(offer.offerId, offer);
  }

  /** A result may come twice, and may be corrected until its block begins. Gives whether it was news. */
  answered(result: CapacityOffer, nowMs: number): boolean {
    const { bsp, database, journal, logger } = this.deps;
    const { offerId, sizeW, priceCentsPerMWh } = result;
    const offer = this.offers.get(offerId);
    if (offer?.result?.sizeW === sizeW && offer.result.priceCentsPerMWh === priceCentsPerMWh) return false;
    const fault = offer ? faultIn(result, offer, nowMs) : 'the gateway made no such offer';
    if (offer === undefined || fault !== null) {
      logger.warn({ result, fault }, 'ignored a result for capacity');
      return false;
    }
    const updated = { ...offer, result: { sizeW, priceCentsPerMWh } };
    database.transaction(() => {
      if (sizeW > 0 || offer.result?.sizeW) journal.add('logAward', { bsp, ...offerOf(result) });
      this.stored.put(offerId, updated);
    });
    this.offers.set(offerId, updated);
    logger.info(offerOf(result), sizeW > 0 ? 'the TSO awarded capacity' : 'the TSO declined an offer of capacity');
    return true;
  }

  forgetBefore(tMs: number): void {
    for (const [offerId, { endMs }] of this.offers) {
      if (endMs >= tMs) continue;
      this.stored.delete(offerId);
      this.offers.delete(offerId);
    }
  }
}

export function offerOf({ offerId, startMs, endMs, direction, sizeW, priceCentsPerMWh }: CapacityOffer): CapacityOffer {
  return { offerId, startMs, endMs, direction, sizeW, priceCentsPerMWh };
}

function faultIn(result: CapacityOffer, offer: PlacedOffer, nowMs: number): string | null {
  if (result.startMs !== offer.startMs || result.endMs !== offer.endMs || result.direction !== offer.direction)
    return 'it is for another block than the offer';
  if (result.sizeW > offer.sizeW) return 'it is larger than the offer';
  return offer.result !== null && nowMs >= offer.startMs ? 'the block has begun with another result' : null;
}
