import type { LedgerSample } from '../contract/core/records.js';
import type { Workspace } from '../contract/core/workspace.js';
import { excessW, overlaps, type Restriction } from '../rules/restriction.js';
import { DAY_MS } from '../rules/units.js';
import { askedSign, withDelta } from '../rules/verifier.js';
import { type AssetWindow, forEachDelta } from './asset-window.js';
import { keys } from './keys.js';
import type { SessionState } from './session-state.js';

/** In rising order of asset. */
type Members = readonly (readonly [asset: number, fromMs: number, leftMs: number | null])[];

export async function loadRestrictions(store: Workspace): Promise<Restriction[]> {
  return (await store.get<Restriction[]>(keys.restrictions)) ?? [];
}

async function membersOf(store: Workspace, bsp: string, area: string): Promise<Members> {
  return (await store.get<Members>(keys.area(bsp, area))) ?? [];
}

/** Call it when the session joins the pool, and when it leaves. A window may be judged up to a day late. */
export async function noteInArea(
  store: Workspace,
  { bsp, area, asset, phase, lastEventMs }: SessionState,
): Promise<void> {
  if (area === undefined || asset === null) return;
  const recent = (await membersOf(store, bsp, area)).filter(
    ([, , leftMs]) => (leftMs ?? lastEventMs) > lastEventMs - DAY_MS,
  );
  store.put<Members>(
    keys.area(bsp, area),
    phase === 'unshake'
      ? recent.map((member) => (member[0] === asset ? [asset, member[1], lastEventMs] : member))
      : [...recent, [asset, lastEventMs, null]],
  );
}

export async function restrictionOn(
  store: Workspace,
  area: string | undefined,
  tMs: number,
): Promise<string | undefined> {
  if (area === undefined) return undefined;
  return (await loadRestrictions(store)).find((other) => other.area === area && overlaps(other, tMs, tMs + 1))?.id;
}

/** Records the assets that each restriction reaches in this window for the first time. */
export async function turnUnavailable(store: Workspace, bsp: string, startMs: number, untilMs: number): Promise<void> {
  for (const restriction of await loadRestrictions(store)) {
    if (!overlaps(restriction, startMs, untilMs)) continue;
    const { id, area } = restriction;
    const atMs = Math.max(startMs, restriction.fromMs);
    const lastListed = (await store.get<number>(keys.restrictedUpTo(bsp, id))) ?? 0;
    const assets = (await membersOf(store, bsp, area))
      .filter(([asset, fromMs, leftMs]) => asset > lastListed && fromMs < untilMs && (leftMs ?? untilMs) > atMs)
      .map(([asset]) => asset);
    if (assets.length === 0) continue;
    store.put(keys.restrictedUpTo(bsp, id), assets.at(-1));
    const record = { kind: 'unavailable', bsp, atMs, evidence: 'single', logs: [], reason: 'restricted' } as const;
    store.putRecord({ ...record, restriction: id, assets }, 'restricted', id);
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
  await forEachDelta(store, window, samples, (asset, { tMs }, deltaW, _origin, isPlugged) => {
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
