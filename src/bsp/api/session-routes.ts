import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';
import { InputError } from '../../runtime/errors.js';
import { wishSchema } from '../pool/wish.js';
import { sessionsEnded } from '../recording/ended-sessions.js';
import { type ApiParts, CONNECTOR_PATH, chargerIn, sessionIn, viewOf } from './parts.js';
import { type DriverView, driverSchema, sessionSchema } from './schemas.js';
import { type Api, HttpError } from './server.js';
import { sessionView } from './views.js';

const MONTH_MS = 31 * DAY_MS;

/** The drivers' API. The operator may stand in for a driver. */
export function addSessionRoutes(api: Api, parts: ApiParts): void {
  const { database, pool, balancer, earnings, clock } = parts;
  const roles = ['driver', 'operator'] as const;
  const route = { roles, path: `${CONNECTOR_PATH}/session`, answer: sessionSchema };

  api.add({ ...route, method: 'GET', summary: 'The session at a connector' }, (asked) => {
    const session = sessionIn(parts, asked);
    if (session.interruption?.isByPause === false) throw new HttpError(404, 'no vehicle is charging at this connector');
    return sessionView(session, clock.nowMs());
  });

  api.add({ ...route, method: 'PUT', summary: "Set the driver's wish", body: wishSchema }, (asked) => {
    const [session, wish, nowMs] = [sessionIn(parts, asked), asked.body, clock.nowMs()];
    if (wish.departureMs < session.pluggedMs - HOUR_MS || wish.departureMs > nowMs + MONTH_MS) {
      throw new InputError('body: departureMs: must be ms since 1970, from plug-in to 31 days ahead');
    }
    pool.setWish(session, wish, nowMs);
    if (session.commanded.limit) balancer.wake();
    else pool.intake.reassess(session, nowMs);
    return sessionView(session, nowMs);
  });

  const summary = "The charger's sessions, and what they have earned";
  api.add(
    { method: 'GET', path: '/api/chargers/:id/driver', roles, summary, answer: driverSchema },
    (asked): DriverView => {
      const [charger, nowMs] = [chargerIn(parts, asked), clock.nowMs()];
      const { id: chargerId, online, connectors } = viewOf(parts, charger);
      const earnedAt = (connectorId: number): number =>
        earnings.centsOf(
          balancer.sessionLog.listings.get(pool.sessionOn({ chargerId, connectorId })?.id ?? '')?.asset ?? 0,
        );
      // The charger may have had another driver before.
      const own = sessionsEnded(database, nowMs - MONTH_MS, nowMs + 1, chargerId).filter(
        ({ driver }) => driver === (charger.driver ?? chargerId),
      );
      return {
        nowMs,
        online,
        connectors: connectors.map((connector) => ({ ...connector, earnedCents: earnedAt(connector.id) })),
        past: own
          .reverse()
          .map(({ pluggedMs, leftMs, asset }) => ({ pluggedMs, leftMs, earnedCents: earnings.centsOf(asset) })),
      };
    },
  );
}
