import { z } from 'zod';
import type { LedgerReader } from '../../ledger/ledger.js';
import { parseInput } from '../../runtime/errors.js';
import type { JobWatch } from '../../runtime/job-watch.js';
import type { Secrets } from '../../runtime/random.js';
import type { ChargerChanges, RegisteredCharger } from '../access/charger-registry.js';
import type { Tokens } from '../access/tokens.js';
import type { Alarms } from '../alarms/alarms.js';
import type { ConnectorRef, Edge } from '../edge.js';
import type { StateDeps } from '../gateway-state.js';
import { sessionsAt } from '../pool/charger.js';
import type { Session } from '../pool/session.js';
import type { StandingWishes } from '../pool/standing-wishes.js';
import type { Earnings } from '../recording/earnings.js';
import type { PowerHistory } from '../recording/power-history.js';
import type { SampleHistory } from '../recording/sample-history.js';
import type { GatewaySettings } from '../settings.js';
import type { ChargerView } from './schemas.js';
import { type Asked, HttpError } from './server.js';
import { chargerView } from './views.js';

/** What the routes are given. */
export interface ApiDeps extends StateDeps {
  readonly isDemo?: boolean;
  readonly extension?: { readonly name: string };
  readonly tokens: Tokens;
  readonly edge: Edge;
  readonly ocppUrl: string | null;
  readonly settings: GatewaySettings;
  readonly standingWishes: StandingWishes;
  readonly earnings: Earnings;
  readonly sampleHistory: SampleHistory;
  readonly powerHistory: PowerHistory;
  readonly ledger: LedgerReader;
  readonly jobs: JobWatch;
  readonly alarms: Alarms;
  readonly secrets: Secrets;
}

export const CONNECTOR_PATH = '/api/chargers/:id/connectors/:connectorId';

export function chargerIn({ registry }: ApiDeps, { params }: Asked): RegisteredCharger {
  const charger = registry.get(parseInput(z.object({ id: z.string() }), params, 'path').id);
  if (charger === undefined) throw new HttpError(404, 'no charger is registered under this id');
  return charger;
}

/** A car that is plugged in has the change when this returns. */
export function changeCharger(deps: ApiDeps, asked: Asked, changes: ChargerChanges): RegisteredCharger {
  const changed = deps.registry.change(chargerIn(deps, asked).id, changes);
  deps.standingWishes.applyChanges(deps.clock.nowMs());
  return changed;
}

const connectorPathSchema = z.object({ connectorId: z.coerce.number().int().min(1).max(1_000) });

export function connectorIn(deps: ApiDeps, asked: Asked): ConnectorRef {
  return { chargerId: chargerIn(deps, asked).id, ...parseInput(connectorPathSchema, asked.params, 'path') };
}

export function sessionIn(deps: ApiDeps, asked: Asked): Session {
  const session = deps.pool.sessionOn(connectorIn(deps, asked));
  if (session === null) throw new HttpError(404, 'no vehicle is charging at this connector');
  return session;
}

export function viewOf({ pool, clock, rulebookAt }: ApiDeps, registered: RegisteredCharger): ChargerView {
  const charger = pool.charger(registered.id);
  for (const session of sessionsAt(charger)) pool.intake.catchUp(session);
  return chargerView(registered, charger, clock.nowMs(), rulebookAt(clock.nowMs()).staleMs);
}
