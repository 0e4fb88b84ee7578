import { DIRECTIONS, type Direction } from '../../../chaincode/rules/bid.js';
import { gateClosesMs, type Rulebook } from '../../../chaincode/rules/rulebook.js';
import { BASIS_POINTS, MINUTE_MS, periodStartMs, scaleDown } from '../../../chaincode/rules/units.js';
import type { RulebookAt } from '../../ledger/rulebook-cache.js';
import { roomDown, roomUp } from '../planning/room.js';
import type { Pool } from '../pool/pool.js';
import type { GatewaySettings } from '../settings.js';
import type { Bids, Terms } from './bids.js';

/** Bids go out late, when most is known, but with time to send them again. */
const MAX_LEAD_MS = 2 * MINUTE_MS;
const GATE_MARGIN_MS = 2_000;

/** Places the bids for the ISP whose gate closes next, and repeats those that the TSO has not answered. */
export function bidRound(
  pool: Pool,
  bids: Bids,
  rulebookAt: RulebookAt,
  settings: GatewaySettings['bidding'],
  nowMs: number,
): void {
  const rulebook = rulebookAt(nowMs + rulebookAt(nowMs).gateClosureMs + MAX_LEAD_MS);
  const { ispMs } = rulebook;
  const ispStartMs = periodStartMs(nowMs + GATE_MARGIN_MS + rulebook.gateClosureMs, ispMs) + ispMs;
  const isDue = gateClosesMs(rulebook, ispStartMs) - nowMs <= Math.min(MAX_LEAD_MS, ispMs / 3);
  if (!isDue || rulebookAt(ispStartMs) !== rulebook) return;

  // One activation could run through every bid that is bound back to back with this one.
  let fromMs = ispStartMs;
  while (fromMs > nowMs && bids.largestSizeW(fromMs - ispMs) > 0) fromMs -= ispMs;
  const stretch = { nowMs, fromMs: Math.max(fromMs, nowMs), untilMs: ispStartMs + ispMs };
  for (const direction of DIRECTIONS) {
    const placed = bids.placed(ispStartMs, direction);
    if (placed?.state === 'sent') bids.send(placed);
    if (placed) continue;
    const members = pool.members(nowMs, nowMs, rulebook.staleMs);
    const { roomW, vehicles } = (direction === 'up' ? roomUp : roomDown)(members, stretch);
    const terms = termsFor(direction, roomW, rulebook, settings);
    if (terms === null) continue;
    bids.place(ispStartMs, terms, { roomW, vehicles: vehicles.length }, nowMs);
    pool.allocate(vehicles, stretch.untilMs);
  }
}

function termsFor(
  direction: Direction,
  roomW: number,
  rulebook: Rulebook,
  settings: GatewaySettings['bidding'],
): Terms | null {
  const offeredW = Math.min(scaleDown(roomW, settings.offeredBp, BASIS_POINTS), settings.maxSizeW, rulebook.maxBidW);
  const sizeW = offeredW - (offeredW % rulebook.bidStepW);
  if (sizeW < rulebook.minBidW) return null;
  return {
    direction,
    sizeW,
    rateBpPerMin: Math.max(settings.rateBpPerMin, rulebook.minRateBpPerMin),
    priceCentsPerMWh: direction === 'up' ? settings.upPriceCentsPerMWh : settings.downPriceCentsPerMWh,
  };
}
