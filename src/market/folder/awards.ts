import { InputError } from '../../runtime/errors.js';
import type { Allocation } from '../cim/allocation-result.js';
import { toMinute } from '../cim/xml.js';
import type { CapacityOffer } from '../messages.js';
import { heldVersions, type SentBid, type Version } from './register.js';

/** What an offer won. It throws where the result does not fit the offer, since an award binds the pool. */
export function awardOf(bid: SentBid, allocations: readonly Allocation[]): CapacityOffer {
  const fault = (text: string): InputError => new InputError(`bid ${bid.seriesId}: ${text}`);
  const held = heldVersions(bid);
  const { startMs, endMs, direction, priceCentsPerMWh } = held.at(-1) ?? (bid.versions.at(-1) as Version);
  const offer = { offerId: bid.ownId, startMs, endMs, direction, priceCentsPerMWh };
  if (allocations.some((allocation) => allocation.direction !== direction))
    throw fault(`it was offered ${direction}ward`);

  const won = allocations.filter(({ sizeW }) => sizeW > 0).sort((a, b) => a.startMs - b.startMs);
  if (won[0] === undefined) {
    if (allocations.every(({ outcome }) => outcome === 'accepted') && held.some(({ sizeW }) => sizeW > 0))
      throw fault('it is accepted (A73) with a quantity of 0');
    return { ...offer, sizeW: 0 };
  }
  const { sizeW } = won[0];
  const offeredW = Math.max(0, ...held.map((version) => version.sizeW));
  if (sizeW > offeredW) throw fault(`${sizeW / 1e6} MW are awarded, and ${offeredW / 1e6} MW were offered`);
  const isWhole =
    won.every((part, index) => part.sizeW === sizeW && part.startMs === (won[index - 1]?.endMs ?? startMs)) &&
    won.at(-1)?.endMs === endMs;
  if (!isWhole) throw fault(`the award must have one size from ${toMinute(startMs)} to ${toMinute(endMs)}`);
  if (won.some((part) => (part.priceCentsPerMWh ?? 0) < 0)) throw fault('the price is negative');

  // Without a price it is paid as bid. Hours may clear at different prices, and their mean gives the same fee.
  const centsMs = won.reduce(
    (sum, part) => sum + (part.priceCentsPerMWh ?? priceCentsPerMWh) * (part.endMs - part.startMs),
    0,
  );
  return { ...offer, sizeW, priceCentsPerMWh: Math.round(centsMs / (endMs - startMs)) };
}
