import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';
import { InputError } from '../../runtime/errors.js';
import { carSchema } from '../access/car.js';
import type { ChargerChanges } from '../access/charger-registry.js';
import { standingWishSchema } from '../access/standing-wish.js';
import { wishSchema } from '../pool/wish.js';
import { sessionsEnded } from '../recording/ended-sessions.js';
import { addConsentRoutes } from './consent-routes.js';
import { driverSchema, endedSessionsSchema, preferencesSchema } from './driver-schemas.js';
import { driverView, endedSessionsView, isOfPresentDriver } from './driver-views.js';
import { type ApiDeps, CONNECTOR_PATH, changeCharger, chargerIn, sessionIn } from './route-deps.js';
import { sessionSchema } from './schemas.js';
import { type Api, type Asked, HttpError } from './server.js';
import { rangeIn, rangeQuery } from './time-range.js';
import { sessionView } from './views.js';

const MONTH_MS = 31 * DAY_MS;
const MOST_SESSION_DAYS = 100;
/** A present time in seconds is far below this. */
const EARLIEST_MS = Date.UTC(2000, 0);
const roles = ['driver', 'operator'] as const;

/** The drivers' API. The operator may stand in for a driver. */
export function addSessionRoutes(api: Api, deps: ApiDeps): void {
  addStayRoutes(api, deps);
  addPreferenceRoutes(api, deps);
  addConsentRoutes(api, deps);

  api.add(
    {
      method: 'GET',
      path: '/api/chargers/:id/driver',
      roles,
      summary: "All that a driver's page shows: wishes, car, and each running session with its plan and cost",
      answer: driverSchema,
    },
    (asked) => driverView(deps, chargerIn(deps, asked)),
  );

  api.add(
    {
      method: 'GET',
      path: '/api/chargers/:id/sessions',
      roles,
      summary: `The sessions that ended in up to ${MOST_SESSION_DAYS} days, with cost and reward; a driver gets only their own`,
      query: rangeQuery,
      answer: endedSessionsSchema,
    },
    (asked) => {
      const charger = chargerIn(deps, asked);
      const { fromMs, untilMs } = rangeIn(asked.query, deps.clock.nowMs(), MONTH_MS, MOST_SESSION_DAYS);
      const shown = sessionsEnded(deps.database, fromMs, untilMs, charger.id).filter(
        (session) => asked.grant?.role === 'operator' || isOfPresentDriver(charger, session),
      );
      return endedSessionsView(deps, shown);
    },
  );
}

function addStayRoutes(api: Api, deps: ApiDeps): void {
  const { pool, balancer, standingWishes, clock } = deps;
  const route = { roles, path: `${CONNECTOR_PATH}/session`, answer: sessionSchema };

  api.add({ ...route, method: 'GET', summary: 'The session at a connector' }, (asked) => {
    const session = sessionIn(deps, asked);
    if (session.interruption?.isByPause === false) throw new HttpError(404, 'no vehicle is charging at this connector');
    return sessionView(session, clock.nowMs());
  });

  api.add({ ...route, method: 'PUT', summary: "Set the driver's wish for this stay", body: wishSchema }, (asked) => {
    const [session, wish, nowMs] = [sessionIn(deps, asked), asked.body, clock.nowMs()];
    checkDeparture('departureMs', wish.departureMs, nowMs);
    if (wish.departureMs < session.pluggedMs - HOUR_MS) throw new InputError('body: departureMs: that time has passed');
    pool.setWish(session, { ...wish, energyWh: Math.min(wish.energyWh, wish.batteryWh ?? wish.energyWh) }, nowMs);
    if (session.commanded.limit) balancer.wake();
    else pool.intake.reassess(session, nowMs);
    return sessionView(session, nowMs);
  });

  const summary = "Drop the wish for this stay, and return to the charger's standing wish or to free charging";
  api.add({ ...route, path: `${route.path}/wish`, method: 'DELETE', summary }, (asked) => {
    const session = sessionIn(deps, asked);
    standingWishes.restore(session, clock.nowMs());
    return sessionView(session, clock.nowMs());
  });
}

function addPreferenceRoutes(api: Api, deps: ApiDeps): void {
  const change = (asked: Asked, changes: ChargerChanges): object => {
    const { standingWish, car } = changeCharger(deps, asked, changes);
    return { standingWish, car };
  };
  const wish = { path: '/api/chargers/:id/standing-wish', roles, answer: preferencesSchema };
  const car = { ...wish, path: '/api/chargers/:id/car' };

  api.add({ ...wish, method: 'PUT', summary: 'Set the wish for every stay', body: standingWishSchema }, (asked) => {
    const { body, grant } = asked;
    if (body.exception) checkDeparture('exception.departureMs', body.exception.departureMs, deps.clock.nowMs());
    return change(asked, { standingWish: grant?.role === 'driver' ? { ...body, isDriversOwn: true } : body });
  });
  api.add({ ...wish, method: 'DELETE', summary: 'Withdraw it, also for a car that is plugged in' }, (asked) =>
    change(asked, { standingWish: null }),
  );
  api.add({ ...car, method: 'PUT', summary: 'Describe the car that charges here', body: carSchema }, (asked) =>
    change(asked, { car: asked.body }),
  );
  api.add({ ...car, method: 'DELETE', summary: 'Forget it' }, (asked) => change(asked, { car: null }));
}

function checkDeparture(field: string, departureMs: number, nowMs: number): void {
  if (departureMs < EARLIEST_MS) throw new InputError(`body: ${field}: must be ms since 1970`);
  if (departureMs > nowMs + MONTH_MS) throw new InputError(`body: ${field}: that is more than 31 days ahead`);
}
