import type { Opening } from '../../chaincode/contract/2-logging/commitment.js';
import type { TransactionArgs } from '../../chaincode/contract/contract.js';
import { type Rulebook, sampleTimesMs } from '../../chaincode/rules/rulebook.js';
import { type Measurement, type Offer, openingOf } from './messages.js';

/** A reference for later than this is not kept. */
const MAX_REFERENCE_LEAD_MS = 900_000;

/** What the TSO sent and heard, gathered until its window goes to the ledger. */
export class WindowLog {
  private setpoints: [tMs: number, setpointW: number][] = [];
  private readonly opened = new Map<string, Opening>();
  private readonly told = new Map<number, Measurement>();
  private readonly references = new Map<number, { powerW: number; receivedMs: number }>();

  noteChange(tMs: number, setpointW: number): void {
    this.setpoints.push([tMs, setpointW]);
  }

  noteUse({ bidId, offer }: { bidId: string; offer: Offer }): void {
    const { priceCentsPerMWh, priceSalt } = offer;
    this.opened.set(bidId, { ...openingOf(bidId, offer), price: { priceCentsPerMWh, priceSalt } });
  }

  /** The first word on a sample stands, and only if it came before the next: later, the BSP knows more. */
  noteMeasurement(measurement: Measurement, rulebook: Rulebook, nowMs: number): void {
    const { tMs, reference } = measurement;
    const isOnGrid = (timeMs: number): boolean => timeMs % rulebook.sampleMs === 0;
    const isLive = Math.abs(nowMs - tMs) < rulebook.sampleMs;
    if (isLive && isOnGrid(tMs) && !this.told.has(tMs)) this.told.set(tMs, measurement);
    if (reference && isOnGrid(reference.tMs) && reference.tMs - nowMs <= MAX_REFERENCE_LEAD_MS) {
      if (!this.references.has(reference.tMs))
        this.references.set(reference.tMs, { powerW: reference.powerW, receivedMs: nowMs });
    }
  }

  /** Hands over the window and forgets it. */
  take(rulebook: Rulebook, windowStartMs: number): Omit<TransactionArgs<'logDispatch'>, 'bsp'> {
    const timesMs = sampleTimesMs(rulebook, windowStartMs);
    const references = timesMs.map((tMs) => this.references.get(tMs) ?? null);
    const window = {
      windowStartMs,
      // Only a channel pays a bid its own price, so elsewhere that stays sealed.
      opened: [...this.opened.values()].map(({ price, ...terms }) => (rulebook.channel ? { ...terms, price } : terms)),
      setpoints: this.setpoints,
      toldW: timesMs.map((tMs) => this.told.get(tMs)?.poolW ?? null),
      commitments: timesMs.map((tMs) => this.told.get(tMs)?.commitment ?? null),
      joinedW: timesMs.map((tMs) => this.told.get(tMs)?.joinedW ?? 0),
      ...(rulebook.baseline === 'forecast' ? { references } : {}),
    };
    this.setpoints = [];
    this.opened.clear();
    for (const heard of [this.told, this.references]) {
      for (const tMs of heard.keys()) if (tMs < windowStartMs + rulebook.windowMs) heard.delete(tMs);
    }
    return window;
  }
}
