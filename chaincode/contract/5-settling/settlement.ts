import { bestPrices } from '../../rules/money.js';
import { paymentOf } from '../../rules/payment.js';
import { rulebookAt } from '../1-parties/rulebooks.js';
import { loadClosedUntilMs } from '../2-logging/dispatch-log.js';
import { keys } from '../core/keys.js';
import type { WriteContext } from '../core/operation.js';
import { CONTRACT_VERSION, type SettlementRecord, type Terms } from '../core/records.js';
import { loadPrices, withLastKnown } from './price-book.js';
import { rewardDrivers } from './rewards.js';

function termsOf({
  upCentsPerMWh,
  downCentsPerMWh,
  amountCents,
  heldCents = 0,
  forfeitedCents = 0,
  penaltyCents,
}: Terms): Terms {
  return { upCentsPerMWh, downCentsPerMWh, amountCents, heldCents, forfeitedCents, penaltyCents };
}

/** Works the money out anew from the energy, the verdict, the prices and any resolution, once there are all it needs. */
export async function settleIsp({ store, log }: WriteContext, bsp: string, atMs: number): Promise<void> {
  const energy = await store.getRecord('energy', atMs, bsp);
  const verification = energy && (await store.getRecord('verification', atMs, bsp));
  const logged = verification && (await loadPrices(store, atMs));
  if (!energy || !verification || !logged) return;
  const rulebook = await rulebookAt(store, atMs);
  const marginal = rulebook.missingPrice === 'last-known' ? await withLastKnown(store, logged) : logged.published;
  const prices = { ...bestPrices(marginal, energy.called), penaltyCentsPerMWh: logged.published.penaltyCentsPerMWh };
  const { verdict, evidence, contractVersion = 1 } = verification;
  const releasedBp = (await store.get<number>(keys.resolution(bsp, atMs))) ?? null;
  const payment = paymentOf(
    energy,
    prices,
    { verdict, releasedBp, isSuspect: contractVersion < CONTRACT_VERSION },
    rulebook,
  );
  if (payment === null) return;

  const before = await store.getRecord('settlement', atMs, bsp);
  const terms = termsOf({ ...prices, ...payment });
  const isChanged = before === undefined || JSON.stringify(termsOf(before)) !== JSON.stringify(terms);
  // Version 1 settled once and for all.
  const isSuperseded = isChanged && before !== undefined && before.closed !== false;
  const superseded = isSuperseded
    ? [...(before.superseded ?? []), { ...termsOf(before), by: log }]
    : before?.superseded;
  const closed = (await loadClosedUntilMs(store, bsp)) > atMs;
  const settlement: SettlementRecord = {
    kind: 'settlement',
    bsp,
    atMs,
    evidence,
    logs: [],
    ...terms,
    closed,
    superseded,
  };
  await store.updateRecord(settlement);
  if (isChanged || before.evidence !== evidence || closed) await rewardDrivers(store, settlement);
}
