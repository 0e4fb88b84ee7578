import { billOf, type Metered } from '../../rules/accounts.js';
import type { SessionState } from '../2-logging/session-state.js';
import type { WriteContext } from '../core/operation.js';
import { tariffAt } from './tariffs.js';

/** It comes with the unshake, so a session is billed once, and for no time after it. */
export async function billSession(
  { store, log }: WriteContext,
  session: SessionState,
  metered: Metered,
): Promise<SessionState> {
  const { bsp, pseudonym, pluggedMs, lastEventMs: atMs, lastRecord: previous } = session;
  // Version 1 did not note the fee at the plug-in.
  const feeCentsPerHour = session.feeCentsPerHour ?? (await tariffAt(store, bsp, pluggedMs))?.feeCentsPerHour ?? 0;
  const connectedMs = Math.max(0, atMs - pluggedMs);
  const energyWh = metered.reduce((sumWh, [, partWh]) => sumWh + partWh, 0);
  const base = { kind: 'bill', bsp, atMs, evidence: 'single', logs: [log], pseudonym, previous } as const;
  const bill = {
    ...base,
    asset: session.asset ?? 0,
    energyWh,
    connectedMs,
    ...billOf(metered, connectedMs, { feeCentsPerHour }),
  };
  return { ...session, lastRecord: store.putRecord(bill, pseudonym, String(session.events)) };
}
