import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../chaincode/rules/units.js';

/**
 * Whether both parties log this window: all of an ISP that has a bid or that an activation has run into,
 * and the window before a bid, from which P0 may come.
 */
export function isLoggedWindow(
  rulebook: Rulebook,
  windowStartMs: number,
  hasBid: (ispStartMs: number) => boolean,
  lastActivatedMs: number,
): boolean {
  const ispStartMs = periodStartMs(windowStartMs, rulebook.ispMs);
  return lastActivatedMs >= ispStartMs || hasBid(ispStartMs) || hasBid(windowStartMs + rulebook.windowMs);
}
