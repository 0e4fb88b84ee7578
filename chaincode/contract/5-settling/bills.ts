import { billOf, dischargePayOf, type Postings, totalWh, withDischargePay } from '../../rules/accounts.js';
import type { Unshake } from '../2-logging/session-events.js';
import type { SessionState } from '../2-logging/session-state.js';
import type { WriteContext } from '../core/operation.js';
import type { Workspace } from '../core/workspace.js';
import { tariffAt } from './tariffs.js';

const BILLED_ELSEWHERE = { driverCents: 0, supplierCents: 0, operatorCents: 0, isBilledElsewhere: true } as const;

/** It comes with the unshake, so a session is billed once, and for no time after it. */
export async function billSession(
  { store, log }: WriteContext,
  session: SessionState,
  unshake: Unshake,
): Promise<SessionState> {
  const { bsp, pseudonym, pluggedMs, lastEventMs: atMs, lastRecord: previous } = session;
  const connectedMs = Math.max(0, atMs - pluggedMs);
  const postings = unshake.isBilledElsewhere
    ? BILLED_ELSEWHERE
    : await postingsOf(store, session, unshake, connectedMs);
  const base = { kind: 'bill', bsp, atMs, evidence: 'single', logs: [log], pseudonym, previous } as const;
  const bill = {
    ...base,
    asset: session.asset ?? 0,
    energyWh: totalWh(unshake.metered ?? []),
    connectedMs,
    ...postings,
  };
  return { ...session, lastRecord: store.putRecord(bill, pseudonym, String(session.events)) };
}

async function postingsOf(
  store: Workspace,
  session: SessionState,
  { metered = [], discharged, atMs }: Unshake,
  connectedMs: number,
): Promise<Postings> {
  const { bsp, pluggedMs } = session;
  // Version 1 did not note the fee at the plug-in.
  const feeCentsPerHour = session.feeCentsPerHour ?? (await tariffAt(store, bsp, pluggedMs))?.feeCentsPerHour ?? 0;
  const postings = billOf(metered, connectedMs, { feeCentsPerHour });
  if (!discharged) return postings;
  // The car may have plugged in before the BSP had any such terms.
  const terms = session.dischargeTerms ?? (await tariffAt(store, bsp, atMs))?.discharge;
  return withDischargePay(postings, dischargePayOf(metered, discharged, terms));
}
