import { addPower, type ByDirection } from '../../rules/energy.js';
import { settledW } from '../../rules/payment.js';
import { MAX_POWER_W } from '../../rules/units.js';
import { periodAt } from '../1-parties/rulebooks.js';
import type { AssetWindow } from '../2-logging/asset-window.js';
import { Compared, loadCompared } from '../3-witnessing/compared-power.js';
import { type Claim, loadClaims } from '../3-witnessing/names.js';
import { type ByEvidence, type Evidence, type LedgerSample, weakestEvidence } from '../core/records.js';
import { holds } from '../core/spans.js';
import { forEachDelta, originsOf } from './deltas.js';
import type { Court } from './judge.js';
import { Origin, type Start } from './origin.js';
import { loadReview } from './review.js';

export interface Weight {
  /** The size of every vehicle's ΔP, summed over the samples, by what witnesses say of it. */
  readonly stakesW: ByEvidence;
  /** The part of the settled power that rests on what they contradict. */
  readonly disputedW: ByDirection;
}

interface Testimony {
  readonly now: Compared;
  readonly atOrigin: ReadonlyMap<number | null, Compared>;
  readonly claims: ReadonlyMap<number, readonly Claim[]>;
}

/** A ΔP is a difference of two figures, and has the weaker evidence of the two. */
export async function weighWindow(
  court: Court,
  window: AssetWindow | undefined,
  samples: readonly LedgerSample[],
): Promise<Weight> {
  const { store, bsp, rulebook } = court;
  const stakesW = { matched: 0, single: 0, disputed: 0 };
  // Else leaving out what no witness confirms would raise the matched share.
  for (const { deltaW, lowerW, upperW, tsoGap } of samples)
    if (deltaW === null && !tsoGap) stakesW.single += Math.max(-lowerW, upperW);
  if (window === undefined) return { stakesW, disputedW: [0, 0] };
  if (!(await loadReview(store, bsp)).isWitnessed && !(await hasUnseen(court, samples))) {
    await forEachDelta(store, window, samples, (_start, _sample, deltaW) => {
      stakesW.single += Math.abs(deltaW);
    });
    return { stakesW, disputedW: [0, 0] };
  }

  const testimony = await testimonyOn(court, window, samples);
  const suspects = await suspectsIn(court, window, samples, testimony.now);
  const found = new Map(samples.map((sample) => [sample, { stakeW: 0, heldW: 0 }]));
  await forEachDelta(store, window, samples, (start, sample, deltaW, isPlugged, powerW) => {
    const { asset } = start;
    const atOrigin = testimony.atOrigin.get(sample.originMs) ?? new Compared();
    const claims = testimony.claims.get(asset) ?? [];
    const isSoldTwice = claims.some(({ doubles }) => doubles?.some(({ span }) => holds(span, sample.tMs)));
    // A row that has lost its reading would else count as a car that has stopped.
    const isBlanked = powerW === null && start.startW !== 0 && testimony.now.levels.has(asset);
    const isDenied = asset < 0 || isSoldTwice || isBlanked || suspects.has(asset);
    const end = isDenied ? 'disputed' : endEvidence(testimony.now.levels.get(asset), isPlugged, claims);
    const evidence = weakestEvidence(end, startEvidence(start, atOrigin, claims));
    const sums = found.get(sample);
    if (evidence !== 'disputed' || sums === undefined) {
      stakesW[evidence] += Math.abs(deltaW);
      return;
    }
    // A car that is logged as steady may really have gone the other way.
    const gapW = testimony.now.gapW(asset) + (start.basis === 'p0' ? atOrigin.gapW(asset) : 0);
    const stakeW = Math.max(Math.abs(deltaW), gapW);
    sums.stakeW += stakeW;
    if ((end === 'disputed' && asset > 0) || rulebook.baseline === 'frozen') sums.heldW += stakeW;
  });

  let disputedW: ByDirection = [0, 0];
  for (const [sample, { stakeW, heldW }] of found) {
    stakesW.disputed += Math.min(stakeW, 3 * MAX_POWER_W);
    const paidW = sample.tsoGap ? 0 : settledW(sample, rulebook);
    disputedW = addPower(disputedW, Math.sign(paidW) * Math.min(Math.abs(paidW), heldW));
  }
  return { stakesW, disputedW };
}

async function hasUnseen({ store, bsp }: Court, samples: readonly LedgerSample[]): Promise<boolean> {
  for (const originMs of originsOf(samples)) if ((await Origin.load(store, bsp, originMs)).hasUnseen) return true;
  return false;
}

async function testimonyOn(
  { store, bsp }: Court,
  window: AssetWindow,
  samples: readonly LedgerSample[],
): Promise<Testimony> {
  const atOrigin = new Map<number | null, Compared>();
  for (const originMs of originsOf(samples))
    atOrigin.set(originMs, await loadCompared(store, bsp, (await periodAt(store, 'windowMs', originMs))[0]));
  return { now: await loadCompared(store, bsp, window.record.atMs), atOrigin, claims: await loadClaims(store, bsp) };
}

/** Each witnessed car that no row accounts for casts doubt on one unwitnessed asset, the one with most at stake first. */
async function suspectsIn(
  { store }: Court,
  window: AssetWindow,
  samples: readonly LedgerSample[],
  now: Compared,
): Promise<Set<number>> {
  if (now.unexplained === 0) return new Set();
  const stakesW = new Map<number, number>();
  await forEachDelta(store, window, samples, ({ asset }, _sample, deltaW, isPlugged) => {
    if (isPlugged && !now.levels.has(asset)) stakesW.set(asset, (stakesW.get(asset) ?? 0) + Math.abs(deltaW));
  });
  const ranked = [...stakesW].sort(([a, aW], [b, bW]) => bW - aW || a - b);
  return new Set(ranked.slice(0, now.unexplained).map(([asset]) => asset));
}

function startEvidence({ asset, basis }: Start, atOrigin: Compared, claims: readonly Claim[]): Evidence {
  if (basis === 'p0') return atOrigin.levels.get(asset) ?? 'single';
  if (claims.some(({ isStartDisputed }) => isStartDisputed)) return 'disputed';
  return basis === 'plug-in' ? (claims[0]?.plugIn ?? 'single') : 'single';
}

function endEvidence(level: Evidence | undefined, isPlugged: boolean, claims: readonly Claim[]): Evidence {
  return (isPlugged || level === 'disputed' ? level : claims[0]?.unplug) ?? 'single';
}
