import { addPower, type ByDirection } from '../../rules/energy.js';
import { settledW } from '../../rules/payment.js';
import { MAX_POWER_W } from '../../rules/units.js';
import { periodAt } from '../1-parties/rulebooks.js';
import type { AssetWindow } from '../2-logging/asset-window.js';
import { Compared, loadCompared } from '../3-witnessing/compared.js';
import { type Claim, loadClaims } from '../3-witnessing/names.js';
import { type ByEvidence, type Evidence, type LedgerSample, weakestEvidence } from '../core/records.js';
import { holds } from '../core/spans.js';
import { forEachDelta, originsOf } from './deltas.js';
import { Origin, type Start } from './origin.js';
import { loadReview } from './review.js';
import type { Scope } from './scope.js';

export interface Weight {
  /** The size of every vehicle's ΔP, summed over the samples, by what witnesses say of it. It is stored by this name. */
  readonly stakesW: ByEvidence;
  /** The part of the settled power that rests on what they contradict. */
  readonly disputedW: ByDirection;
}

interface Witnessed {
  readonly now: Compared;
  readonly atOrigin: ReadonlyMap<number | null, Compared>;
  readonly claims: ReadonlyMap<number, readonly Claim[]>;
}

/** A ΔP is a difference of two figures, and has the weaker evidence of the two. */
export async function weighWindow(
  scope: Scope,
  window: AssetWindow | undefined,
  samples: readonly LedgerSample[],
): Promise<Weight> {
  const { store, bsp, rulebook } = scope;
  const deltaByEvidenceW = { matched: 0, single: 0, disputed: 0 };
  // Else leaving out what no witness confirms would raise the matched share.
  for (const { deltaW, lowerW, upperW, tsoGap } of samples)
    if (deltaW === null && !tsoGap) deltaByEvidenceW.single += Math.max(-lowerW, upperW);
  if (window === undefined) return { stakesW: deltaByEvidenceW, disputedW: [0, 0] };
  if (!(await loadReview(store, bsp)).isWitnessed && !(await hasUnseen(scope, samples))) {
    await forEachDelta(store, window, samples, (_start, _sample, deltaW) => {
      deltaByEvidenceW.single += Math.abs(deltaW);
    });
    return { stakesW: deltaByEvidenceW, disputedW: [0, 0] };
  }

  const witnessed = await loadWitnessed(scope, window, samples);
  const suspects = await suspectsIn(scope, window, samples, witnessed.now);
  const found = new Map(samples.map((sample) => [sample, { contestedW: 0, heldW: 0 }]));
  await forEachDelta(store, window, samples, (start, sample, deltaW, isPlugged, powerW) => {
    const { asset } = start;
    const atOrigin = witnessed.atOrigin.get(sample.originMs) ?? new Compared();
    const claims = witnessed.claims.get(asset) ?? [];
    const isSoldTwice = claims.some(({ doubles }) => doubles?.some(({ span }) => holds(span, sample.tMs)));
    // A row that has lost its reading would else count as a car that has stopped.
    const isBlanked = powerW === null && start.startW !== 0 && witnessed.now.levels.has(asset);
    const isDenied = asset < 0 || isSoldTwice || isBlanked || suspects.has(asset);
    const end = isDenied ? 'disputed' : endEvidence(witnessed.now.levels.get(asset), isPlugged, claims);
    const evidence = weakestEvidence(end, startEvidence(start, atOrigin, claims));
    const sums = found.get(sample);
    if (evidence !== 'disputed' || sums === undefined) {
      deltaByEvidenceW[evidence] += Math.abs(deltaW);
      return;
    }
    // A car that is logged as steady may really have gone the other way.
    const gapW = witnessed.now.gapW(asset) + (start.basis === 'p0' ? atOrigin.gapW(asset) : 0);
    const contestedW = Math.max(Math.abs(deltaW), gapW);
    sums.contestedW += contestedW;
    if ((end === 'disputed' && asset > 0) || rulebook.baseline === 'frozen') sums.heldW += contestedW;
  });

  let disputedW: ByDirection = [0, 0];
  for (const [sample, { contestedW, heldW }] of found) {
    deltaByEvidenceW.disputed += Math.min(contestedW, 3 * MAX_POWER_W);
    const paidW = sample.tsoGap ? 0 : settledW(sample, rulebook);
    disputedW = addPower(disputedW, Math.sign(paidW) * Math.min(Math.abs(paidW), heldW));
  }
  return { stakesW: deltaByEvidenceW, disputedW };
}

async function hasUnseen({ store, bsp }: Scope, samples: readonly LedgerSample[]): Promise<boolean> {
  for (const originMs of originsOf(samples)) if ((await Origin.load(store, bsp, originMs)).hasUnseen) return true;
  return false;
}

async function loadWitnessed(
  { store, bsp }: Scope,
  window: AssetWindow,
  samples: readonly LedgerSample[],
): Promise<Witnessed> {
  const atOrigin = new Map<number | null, Compared>();
  for (const originMs of originsOf(samples))
    atOrigin.set(originMs, await loadCompared(store, bsp, (await periodAt(store, 'windowMs', originMs))[0]));
  return { now: await loadCompared(store, bsp, window.record.atMs), atOrigin, claims: await loadClaims(store, bsp) };
}

/** Each witnessed car that no row accounts for casts doubt on one unwitnessed asset, the one with the largest ΔP first. */
async function suspectsIn(
  { store }: Scope,
  window: AssetWindow,
  samples: readonly LedgerSample[],
  now: Compared,
): Promise<Set<number>> {
  if (now.unexplained === 0) return new Set();
  const deltaByAssetW = new Map<number, number>();
  await forEachDelta(store, window, samples, ({ asset }, _sample, deltaW, isPlugged) => {
    if (isPlugged && !now.levels.has(asset))
      deltaByAssetW.set(asset, (deltaByAssetW.get(asset) ?? 0) + Math.abs(deltaW));
  });
  const ranked = [...deltaByAssetW].sort(([a, aW], [b, bW]) => bW - aW || a - b);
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
