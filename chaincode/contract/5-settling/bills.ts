import { billOf, dischargePayOf, type Metered, totalWh, withDischargePay } from '../../rules/accounts.js';
import type { SessionState } from '../2-logging/session-state.js';
import type { WriteContext } from '../core/operation.js';
import { tariffAt } from './tariffs.js';

/** It comes with the unshake, so a session is billed once, and for no time after it. */
export async function billSession(
  { store, log }: WriteContext,
  session: SessionState,
  metered: Metered,
  discharged: Metered | undefined,
): Promise<SessionState> {
  const { bsp, pseudonym, pluggedMs, lastEventMs: atMs, lastRecord: previous } = session;
  // Version 1 did not note the fee at the plug-in.
  const feeCentsPerHour = session.feeCentsPerHour ?? (await tariffAt(store, bsp, pluggedMs))?.feeCentsPerHour ?? 0;
  const connectedMs = Math.max(0, atMs - pluggedMs);
  let postings = billOf(metered, connectedMs, { feeCentsPerHour });
  if (discharged) {
    // The car may have plugged in before the BSP had any such terms.
    const terms = session.dischargeTerms ?? (await tariffAt(store, bsp, atMs))?.discharge;
    postings = withDischargePay(postings, dischargePayOf(metered, discharged, terms));
  }
  const base = { kind: 'bill', bsp, atMs, evidence: 'single', logs: [log], pseudonym, previous } as const;
  const bill = { ...base, asset: session.asset ?? 0, energyWh: totalWh(metered), connectedMs, ...postings };
  return { ...session, lastRecord: store.putRecord(bill, pseudonym, String(session.events)) };
}
