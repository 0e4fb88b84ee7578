import { rewardsByGroup, type Tariff } from '../../rules/accounts.js';
import { clamp, HOUR_MS, scaleDown } from '../../rules/units.js';
import { askedSign } from '../../rules/verifier.js';
import { rulebookAt } from '../1-parties/rulebooks.js';
import type { AssetWindow } from '../2-logging/asset-window.js';
import { loadClaims } from '../3-witnessing/names.js';
import { forEachDelta } from '../4-judging/deltas.js';
import { keys } from '../core/keys.js';
import { packTable, pairsIn, unpackTable } from '../core/packing.js';
import type { LedgerSample, SettlementRecord } from '../core/records.js';
import type { Workspace } from '../core/workspace.js';
import { tariffAt } from './tariffs.js';

/** Kept with the ISP, so that rewards can follow a correction at any later time. */
interface Contributions {
  readonly reward: Tariff['reward'];
  /** Packed pairs of asset and W. */
  readonly sumsW: string | readonly number[];
  /** Packed, and set at the close. */
  readonly witnessed?: string;
}

/** Undefined if the BSP had no tariff. Version 1 stored only the sums. */
async function loadContributions(
  store: Workspace,
  bsp: string,
  ispStartMs: number,
): Promise<Contributions | undefined> {
  const stored = await store.get<Contributions | number[]>(keys.contributions(bsp, ispStartMs));
  if (stored && !Array.isArray(stored)) return stored;
  const reward =
    (await store.getRecord('reward', ispStartMs, bsp))?.reward ?? (await tariffAt(store, bsp, ispStartMs))?.reward;
  return reward && { reward, sumsW: stored ?? [] };
}

/** Adds up each plugged-in vehicle's ΔP in the asked direction. None can have answered more than was asked. */
export async function addContributions(
  store: Workspace,
  window: AssetWindow,
  samples: readonly LedgerSample[],
  ispStartMs: number,
  restricted: ReadonlyMap<number, unknown>,
): Promise<void> {
  const { bsp } = window.record;
  const before = await loadContributions(store, bsp, ispStartMs);
  if (before === undefined) return;
  const sumsW = new Map(pairsIn(before.sumsW) as [number, number][]);
  await forEachDelta(store, window, samples, ({ asset }, sample, deltaW, isPlugged) => {
    if (deltaW === 0 || !isPlugged || (sample.excessW && restricted.has(asset))) return;
    const askedW = Math.max(-sample.lowerW, sample.upperW);
    sumsW.set(asset, (sumsW.get(asset) ?? 0) + clamp(askedSign(sample) * deltaW, -askedW, askedW));
  });
  const rows = [...sumsW].sort(([a], [b]) => a - b);
  store.put<Contributions>(keys.contributions(bsp, ispStartMs), { reward: before.reward, sumsW: packTable(rows) });
}

export async function noteWitnessedAssets(store: Workspace, bsp: string, ispStartMs: number): Promise<void> {
  const contributions = await loadContributions(store, bsp, ispStartMs);
  if (contributions === undefined || typeof contributions.sumsW !== 'string') return;
  const claims = await loadClaims(store, bsp);
  const witnessed = packTable(
    unpackTable(contributions.sumsW).flatMap(([asset = 0]) => (claims.has(asset) ? [[asset]] : [])),
  );
  store.put<Contributions>(keys.contributions(bsp, ispStartMs), { ...contributions, witnessed });
}

/** From what is paid, so the drivers' part of what is held waits with it. */
export async function rewardDrivers(
  store: Workspace,
  { bsp, atMs, evidence, amountCents }: SettlementRecord,
): Promise<void> {
  const stored = await loadContributions(store, bsp, atMs);
  if (stored === undefined) return;
  const { sampleMs } = await rulebookAt(store, atMs);
  const witnessed = new Set(stored.witnessed ? unpackTable(stored.witnessed).flat() : []);
  const contributions = pairsIn(stored.sumsW)
    .map(([asset = 0, sumW = 0]) => ({
      asset,
      energyWh: Math.sign(sumW) * scaleDown(Math.abs(sumW), sampleMs, HOUR_MS),
      isWitnessed: witnessed.has(asset),
    }))
    .sort((a, b) => a.asset - b.asset);
  const cents = rewardsByGroup(contributions, amountCents, stored);
  const shares = contributions
    .map(({ asset, energyWh }, i) => [asset, energyWh, cents[i] ?? 0] as const)
    .filter(([, , part]) => part > 0);
  const operatorCents = cents.reduce((left, part) => left - part, 0);
  await store.updateRecord({
    kind: 'reward',
    bsp,
    atMs,
    evidence,
    logs: [],
    reward: stored.reward,
    operatorCents,
    shares,
  });
}
