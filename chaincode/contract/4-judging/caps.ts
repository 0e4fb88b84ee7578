import { excessW, overlaps } from '../../rules/restriction.js';
import { askedSign, withDelta } from '../../rules/verifier.js';
import { loadRestrictions } from '../1-parties/restrictions.js';
import { membersOf } from '../2-logging/areas.js';
import type { AssetWindow } from '../2-logging/asset-window.js';
import { keys } from '../core/keys.js';
import type { LedgerSample } from '../core/records.js';
import type { Workspace } from '../core/workspace.js';
import { forEachDelta } from './deltas.js';

/** Records the assets that each restriction reaches in this window for the first time. */
export async function recordRestrictedAssets(
  store: Workspace,
  bsp: string,
  startMs: number,
  untilMs: number,
): Promise<void> {
  for (const restriction of await loadRestrictions(store)) {
    if (!overlaps(restriction, startMs, untilMs)) continue;
    const { id, dso, area } = restriction;
    const listedKey = keys.restrictedUpTo(bsp, `${id}/${dso}`);
    const atMs = Math.max(startMs, restriction.fromMs);
    const lastListed = (await store.get<number>(listedKey)) ?? 0;
    const assets = (await membersOf(store, bsp, area))
      .filter(([asset, fromMs, leftMs]) => asset > lastListed && fromMs < untilMs && (leftMs ?? untilMs) > atMs)
      .map(([asset]) => asset);
    if (assets.length === 0) continue;
    store.put(listedKey, assets.at(-1));
    const record = { kind: 'unavailable', bsp, atMs, evidence: 'single', logs: [], reason: 'restricted' } as const;
    store.putRecord({ ...record, restriction: id, assets }, 'restricted', id, String(dso));
  }
}

/** Takes off each sample's ΔP what restricted areas gave beyond their caps. Also gives the assets in those areas. */
export async function applyCaps(
  store: Workspace,
  window: AssetWindow,
  samples: readonly LedgerSample[],
): Promise<{ samples: readonly LedgerSample[]; restricted: ReadonlyMap<number, string> }> {
  const [fromMs, untilMs] = [samples[0]?.tMs ?? 0, (samples.at(-1)?.tMs ?? 0) + 1];
  const restrictions = (await loadRestrictions(store)).filter((restriction) => overlaps(restriction, fromMs, untilMs));
  const restricted = new Map<number, string>();
  for (const { area } of restrictions)
    for (const [asset] of await membersOf(store, window.record.bsp, area)) restricted.set(asset, area);
  if (restricted.size === 0) return { samples, restricted };

  const sumsW = new Map<string, number>();
  await forEachDelta(store, window, samples, ({ asset }, { tMs }, deltaW, isPlugged) => {
    if (!isPlugged || !restricted.has(asset)) return;
    const key = `${tMs}/${restricted.get(asset)}`;
    sumsW.set(key, (sumsW.get(key) ?? 0) + deltaW);
  });
  const capped = samples.map((sample) => {
    const { tMs, deltaW } = sample;
    const sign = askedSign(sample);
    const overW = excessW(restrictions, tMs, sign, (area) => sumsW.get(`${tMs}/${area}`) ?? 0);
    return deltaW === null || overW === 0 ? sample : { ...withDelta(sample, deltaW - sign * overW), excessW: overW };
  });
  return { samples: capped, restricted };
}
