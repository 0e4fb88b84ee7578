import { z } from 'zod';
import { DIRECTIONS, type Direction } from '../../rules/bid.js';
import { type Cover, coverOf, shareInTurn } from '../../rules/capacity.js';
import { gateClosesMs, MAX_BIDS_PER_DIRECTION } from '../../rules/rulebook.js';
import { BASIS_POINTS, scaleDown, timeSchema } from '../../rules/units.js';
import { requireBsp } from '../1-parties/register.js';
import { rulebookAt, rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { loadAssetWindow } from '../2-logging/asset-window.js';
import { awardsAt } from '../2-logging/awards.js';
import { requireBidInForce } from '../2-logging/bid-opening.js';
import { openingSchema } from '../2-logging/commitment.js';
import { loadClosedUntilMs, loadDispatchHead } from '../2-logging/dispatch-log.js';
import { sha256Hex } from '../core/canonical.js';
import { nameSchema } from '../core/name.js';
import { transaction } from '../core/operation.js';
import { type CapacityRecord, weakestEvidence } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { tariffAt } from './tariffs.js';

/** A car that draws more than this is charging, and so stands ready. */
const CHARGING_W = 100;

type OpenedCover = Pick<CapacityRecord, 'bsp' | 'atMs' | 'bids' | 'logs'>;

/**
 * Bids are sealed, so those that cover an award are opened here. The TSO does it when the ISP has ended. The BSP can
 * add any that the TSO left out, and nobody can take one away.
 */
export const settleCapacity = transaction({
  roles: ['bsp', 'tso'],
  args: z.strictObject({
    bsp: nameSchema,
    ispStartMs: timeSchema,
    openings: z.array(openingSchema).max(DIRECTIONS.length * MAX_BIDS_PER_DIRECTION),
  }),
  async run(context, { bsp, ispStartMs: atMs, openings }): Promise<void> {
    const { store, caller, log } = context;
    await requireBsp(context, bsp);
    const rulebook = await rulebookOfPeriod(store, 'ispMs', atMs);
    if ((await awardsAt(store, bsp, atMs)).length === 0)
      throw new Refusal('not-found', `the TSO has logged no award of ${bsp} for this ISP`);
    const before = await store.getRecord('capacity', atMs, bsp);
    const isGateShut =
      (await loadDispatchHead(store, bsp)).lastWindowMs > gateClosesMs(rulebook, atMs) ||
      (await loadClosedUntilMs(store, bsp)) > atMs;
    if (caller.role === 'bsp' && before === undefined && !isGateShut)
      throw new Refusal('conflict', "the TSO's log is not past the gate, so the bids may still be withdrawn");
    const bids = [...(before?.bids ?? [])];
    for (const opening of openings) {
      // The fee is the award's, so an opening's energy price is neither checked nor kept.
      const { bidId, direction, sizeW } = opening;
      if (bids.some((other) => other.bidId === bidId)) continue;
      await requireBidInForce(store, rulebook, bsp, atMs, opening);
      bids.push({ bidId, direction, sizeW });
    }
    await settle(store, { bsp, atMs, bids, logs: [...(before?.logs ?? []), log] });
  },
});

/** After a verdict or a close, which may change the fee and who shares in it. */
export async function resettleCapacity(store: Workspace, bsp: string, ispStartMs: number): Promise<void> {
  const before = await store.getRecord('capacity', ispStartMs, bsp);
  if (before) await settle(store, before);
}

async function settle(store: Workspace, { bsp, atMs, bids, logs }: OpenedCover): Promise<void> {
  const rulebook = await rulebookAt(store, atMs);
  const awards = await awardsAt(store, bsp, atMs);
  const coverIn = (direction: Direction): Cover =>
    coverOf(
      awards.flatMap(({ byTso }) => (byTso?.direction === direction ? byTso : [])),
      bids.reduce((sumW, bid) => sumW + (bid.direction === direction ? bid.sizeW : 0), 0),
      rulebook.ispMs,
    );
  const [up, down] = [coverIn('up'), coverIn('down')];
  const feeCents = up.feeCents + down.feeCents;
  // A bid that was not followed when it was called did not stand ready.
  const hasFailed = (await store.getRecord('verification', atMs, bsp))?.verdict === 'failed';
  const forfeitedCents = hasFailed && rulebook.failedPay === 'nothing' ? feeCents : 0;
  const amountCents = feeCents - forfeitedCents;
  const shares = await sharesOf(store, bsp, atMs, amountCents);
  await store.updateRecord({
    kind: 'capacity',
    bsp,
    atMs,
    evidence: weakestEvidence(...awards.map(({ evidence }) => evidence)),
    logs,
    bids,
    up,
    down,
    forfeitedCents,
    amountCents,
    operatorCents: shares.reduce((left, [, cents]) => left - cents, 0),
    shares,
  });
}

async function sharesOf(
  store: Workspace,
  bsp: string,
  atMs: number,
  amountCents: number,
): Promise<CapacityRecord['shares']> {
  const reward = (await tariffAt(store, bsp, atMs))?.reward;
  const window = reward?.type === 'share' && (await loadAssetWindow(store, bsp, atMs));
  if (!window) return [];
  const assets = [...window.powersAt(atMs)].flatMap(([asset, powerW]) => (Math.abs(powerW) > CHARGING_W ? asset : []));
  const turn = Number.parseInt(sha256Hex(String(atMs)).slice(0, 8), 16);
  const cents = shareInTurn(scaleDown(amountCents, reward.shareBp, BASIS_POINTS), assets.length, turn);
  return assets.map((asset, i) => [asset, cents[i] ?? 0] as const).filter(([, part]) => part > 0);
}
