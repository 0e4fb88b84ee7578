import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { DriverKind } from '../../chargepoint/choices.js';
import { USUAL_CONSENT, v2gSite } from '../../chargepoint/v2g.js';
import type { SessionRow } from '../../datasets/index.js';
import { drawnFleet } from './drawn.js';
import type { FleetInput, FleetPlan, Period, PlannedCharger } from './fleet-plan.js';
import { replayedFleet } from './replayed.js';

/** Users' own weeks where the file has enough of them to cover `span`, and else single sessions. */
export function fleetPlanFor(input: FleetInput, span: Period): FleetPlan {
  const plan = replayedFleet(input, span) ?? drawnFleet(input, span);
  return {
    ...plan,
    *until(period): Generator<PlannedCharger> {
      for (const charger of plan.until(period)) yield withV2g(charger, input);
    },
  };
}

function withV2g(charger: PlannedCharger, { seed, v2gPct = 0 }: FleetInput): PlannedCharger {
  const site = v2gPct > 0 ? v2gSite(seed, charger.number, v2gPct, USUAL_CONSENT) : null;
  if (site === null) return charger;
  const standingWish = charger.standingWish && { ...charger.standingWish, discharge: site.consent };
  return { ...charger, isBidirectional: true, standingWish, visits: charger.visits.map(site.equip) };
}

export function defaultDrivers(sessions: readonly SessionRow[] | undefined): DriverKind {
  return sessions?.some(({ userId, chargerId }) => (userId ?? chargerId) !== null) ? 'standing' : 'departure';
}

/** `sessions` are in order of plug-in. */
export function ownSessionsPerDay(sessions: readonly SessionRow[]): number {
  const spanMs = (sessions.at(-1)?.plugInMs ?? 0) - (sessions[0]?.plugInMs ?? 0);
  return sessions.length / (1 + Math.round(spanMs / DAY_MS));
}
