import { rewardAfterDischarge, rewardsByGroup, type Tariff } from '../../rules/accounts.js';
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
  /** Only where a vehicle discharged under a tariff that has terms for it: the part of `sumsW` that it fed in. */
  readonly discharge?: { readonly keptCentsPerMWh: number; readonly sumsW: string };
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
  const fedW = new Map(pairsIn(before.discharge?.sumsW ?? []) as [number, number][]);
  await forEachDelta(store, window, samples, ({ asset, startW }, sample, deltaW, isPlugged) => {
    if (deltaW === 0 || !isPlugged || (sample.excessW && restricted.has(asset))) return;
    const askedW = Math.max(-sample.lowerW, sample.upperW);
    sumsW.set(asset, (sumsW.get(asset) ?? 0) + clamp(askedSign(sample) * deltaW, -askedW, askedW));
    const moreFedW = Math.min(startW + deltaW - Math.max(0, startW), askedW);
    if (moreFedW > 0 && askedSign(sample) > 0) fedW.set(asset, (fedW.get(asset) ?? 0) + moreFedW);
  });
  const keptCentsPerMWh =
    before.discharge?.keptCentsPerMWh ??
    (fedW.size > 0 ? (await tariffAt(store, bsp, ispStartMs))?.discharge?.keptCentsPerMWh : undefined);
  store.put<Contributions>(keys.contributions(bsp, ispStartMs), {
    reward: before.reward,
    sumsW: packedByAsset(sumsW),
    discharge: keptCentsPerMWh === undefined ? undefined : { keptCentsPerMWh, sumsW: packedByAsset(fedW) },
  });
}

function packedByAsset(sumsW: ReadonlyMap<number, number>): string {
  return packTable([...sumsW].sort(([a], [b]) => a - b));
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
  const { keptCentsPerMWh = 0, sumsW: packedFedW = [] } = stored.discharge ?? {};
  const fedW = new Map(pairsIn(packedFedW) as [number, number][]);
  const cents = rewardsByGroup(contributions, amountCents, stored).map((grossCents, i) => {
    const dischargedWh = scaleDown(fedW.get(contributions[i]?.asset ?? 0) ?? 0, sampleMs, HOUR_MS);
    return rewardAfterDischarge(grossCents, dischargedWh, stored.reward, keptCentsPerMWh);
  });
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
