import { z } from 'zod';
import { transaction, type WriteContext } from '../contract/core/operation.js';
import type { LedgerSample, SettlementRecord } from '../contract/core/records.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Workspace } from '../contract/core/workspace.js';
import { billOf, type Metered, rewardsOf, type Tariff, tariffSchema } from '../rules/accounts.js';
import { HOUR_MS, scaleDown, timeSchema } from '../rules/units.js';
import { askedSign } from '../rules/verifier.js';
import { type AssetWindow, forEachDelta } from './asset-window.js';
import { loadDispatchHead } from './dispatch-log.js';
import { keys } from './keys.js';
import { rulebookAt } from './rulebooks.js';
import type { SessionState } from './session-state.js';

type Tariffs = readonly { readonly fromMs: number; readonly tariff: Tariff }[];

const NO_TARIFF: Tariff = { feeCentsPerHour: 0, reward: { type: 'share', shareBp: 0 } };

async function tariffAt(store: Workspace, bsp: string, tMs: number): Promise<Tariff | undefined> {
  return (await store.get<Tariffs>(keys.tariffs(bsp)))?.findLast(({ fromMs }) => fromMs <= tMs)?.tariff;
}

/** A session keeps the fee of its plug-in, and an ISP the reward of its start. */
export const setTariff = transaction({
  roles: ['bsp'],
  args: z.strictObject({ fromMs: timeSchema, tariff: tariffSchema }),
  async run({ store, caller }, { fromMs, tariff }): Promise<void> {
    const history = (await store.get<Tariffs>(keys.tariffs(caller.name))) ?? [];
    // Never backdated. It is moved and not refused, since a gateway may set it while the ledger is out of reach.
    const { untilMs: pastMs } = await loadDispatchHead(store, caller.name);
    const dated = { fromMs: Math.max(fromMs, pastMs, history.at(-1)?.fromMs ?? 0), tariff };
    store.put<Tariffs>(keys.tariffs(caller.name), [...history, dated]);
  },
});

/** It comes with the unshake, so a session is billed once, and for no time after it. */
export async function billSession(
  { store, log }: WriteContext,
  session: SessionState,
  metered: Metered,
): Promise<SessionState> {
  const { bsp, pseudonym, asset, pluggedMs, lastEventMs: atMs, lastRecord: previous } = session;
  if (asset === null) throw new Refusal('conflict', `${pseudonym} never had permission, so it has no bill here`);
  const connectedMs = atMs - pluggedMs;
  const postings = billOf(metered, connectedMs, (await tariffAt(store, bsp, pluggedMs)) ?? NO_TARIFF);
  const energyWh = metered.reduce((sumWh, [, partWh]) => sumWh + partWh, 0);
  const base = { kind: 'bill', bsp, atMs, evidence: 'single', logs: [log], pseudonym, previous } as const;
  const lastRecord = store.putRecord(
    { ...base, asset, energyWh, connectedMs, ...postings },
    pseudonym,
    String(session.events),
  );
  return { ...session, lastRecord };
}

/** Adds up each plugged-in vehicle's ΔP in the asked direction, as pairs of asset and W. */
export async function addContributions(
  store: Workspace,
  window: AssetWindow,
  samples: readonly LedgerSample[],
  ispStartMs: number,
  restricted: ReadonlyMap<number, unknown>,
): Promise<void> {
  const { bsp } = window.record;
  if ((await tariffAt(store, bsp, ispStartMs)) === undefined) return;
  const sumsW = await loadContributions(store, bsp, ispStartMs);
  await forEachDelta(store, window, samples, (asset, sample, deltaW, _origin, isPlugged) => {
    if (!isPlugged || (sample.excessW && restricted.has(asset))) return;
    sumsW.set(asset, (sumsW.get(asset) ?? 0) + askedSign(sample) * deltaW);
  });
  store.put(keys.contributions(bsp, ispStartMs), [...sumsW].flat());
}

async function loadContributions(store: Workspace, bsp: string, ispStartMs: number): Promise<Map<number, number>> {
  const flat = (await store.get<number[]>(keys.contributions(bsp, ispStartMs))) ?? [];
  const sumsW = new Map<number, number>();
  for (let i = 0; i < flat.length; i += 2) sumsW.set(flat[i] ?? 0, flat[i + 1] ?? 0);
  return sumsW;
}

export async function rewardDrivers(
  store: Workspace,
  { bsp, atMs, evidence, amountCents }: SettlementRecord,
): Promise<void> {
  const tariff = await tariffAt(store, bsp, atMs);
  if (tariff === undefined) return;
  const { sampleMs } = await rulebookAt(store, atMs);
  const contributions = [...(await loadContributions(store, bsp, atMs))]
    .filter(([, sumW]) => sumW > 0)
    .map(([asset, sumW]) => [asset, scaleDown(sumW, sampleMs, HOUR_MS)] as const)
    .sort(([a], [b]) => a - b);
  const cents = rewardsOf(
    contributions.map(([, energyWh]) => energyWh),
    amountCents,
    tariff,
  );
  const shares = contributions.map((entry, i) => [...entry, cents[i] ?? 0] as const).filter(([, , part]) => part > 0);
  const operatorCents = cents.reduce((left, part) => left - part, 0);
  store.putRecord({ kind: 'reward', bsp, atMs, evidence, logs: [], reward: tariff.reward, operatorCents, shares });
}
