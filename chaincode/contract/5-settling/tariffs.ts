import { z } from 'zod';
import { type DischargeTerms, type Tariff, tariffSchema } from '../../rules/accounts.js';
import { DAY_MS, timeSchema } from '../../rules/units.js';
import { loadDispatchHead } from '../2-logging/dispatch-log.js';
import { loadReach } from '../2-logging/readings-reach.js';
import { loadCursor } from '../4-judging/cursor.js';
import { keys } from '../core/keys.js';
import { transaction } from '../core/operation.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';

export const MAX_TARIFFS = 100;
/** A session is listed only once its owner permits, which may be long after its plug-in. */
const KEPT_MS = 7 * DAY_MS;

type Tariffs = readonly { readonly fromMs: number; readonly tariff: Tariff }[];

async function loadTariffs(store: Workspace, bsp: string): Promise<Tariffs> {
  return (await store.get<Tariffs>(keys.tariffs(bsp))) ?? [];
}

export async function tariffAt(store: Workspace, bsp: string, tMs: number): Promise<Tariff | undefined> {
  return (await loadTariffs(store, bsp)).findLast(({ fromMs }) => fromMs <= tMs)?.tariff;
}

function isWorseForDrivers({ feeCentsPerHour, reward, discharge }: Tariff, than: Tariff): boolean {
  const sizeOf = (terms: Tariff['reward']): number => (terms.type === 'share' ? terms.shareBp : terms.centsPerIsp);
  return (
    feeCentsPerHour > than.feeCentsPerHour ||
    reward.type !== than.reward.type ||
    sizeOf(reward) < sizeOf(than.reward) ||
    paysLessForDischarge(discharge, than.discharge)
  );
}

function paysLessForDischarge(terms: DischargeTerms | undefined, than: DischargeTerms | undefined): boolean {
  if (terms === undefined || than === undefined) return terms !== than;
  return (
    terms.wearCentsPerMWh < than.wearCentsPerMWh ||
    terms.roundTripBp > than.roundTripBp ||
    terms.keptCentsPerMWh > than.keptCentsPerMWh
  );
}

/**
 * A session keeps the fee that stood when its plug-in was logged, and an ISP the reward of its start. A backdated tariff
 * is moved and not refused, since a gateway may set it while the ledger is out of reach. It replaces any dated later.
 */
export const setTariff = transaction({
  roles: ['bsp'],
  args: z.strictObject({ fromMs: timeSchema, tariff: tariffSchema }),
  async run({ store, caller: { name: bsp } }, { fromMs: wishedMs, tariff }): Promise<void> {
    const history = await loadTariffs(store, bsp);
    let fromMs = Math.max(wishedMs, (await loadReach(store, bsp)).untilMs);
    const replaced = history.filter((_, i) => (history[i + 1]?.fromMs ?? Number.POSITIVE_INFINITY) > fromMs);
    if (replaced.some((dated) => isWorseForDrivers(tariff, dated.tariff)))
      fromMs = Math.max(fromMs, (await loadDispatchHead(store, bsp)).untilMs);
    const keptFromMs = (await loadCursor(store, bsp)).untilMs - KEPT_MS;
    const earlier = history.filter((dated) => dated.fromMs < fromMs);
    const kept = earlier.filter((_, i) => (earlier[i + 1]?.fromMs ?? fromMs) > keptFromMs);
    if (kept.length >= MAX_TARIFFS)
      throw new Refusal('invalid', `at most ${MAX_TARIFFS} tariffs may be in use at a time`);
    store.put<Tariffs>(keys.tariffs(bsp), [...kept, { fromMs, tariff }]);
  },
});
