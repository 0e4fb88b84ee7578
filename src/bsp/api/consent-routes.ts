import { z } from 'zod';
import { type Consent, consentSchema, underConsent } from '../access/consent.js';
import { type ApiDeps, changeCharger, chargerIn } from './route-deps.js';
import { type Api, type Asked, HttpError } from './server.js';

const answer = z.object({ discharge: consentSchema.nullable() });

/** One request for the standing wish and for every stay, so that a withdrawal can miss none of them. */
export function addConsentRoutes(api: Api, deps: ApiDeps): void {
  const route = { path: '/api/chargers/:id/discharge', roles: ['driver', 'operator'], answer } as const;
  api.add(
    {
      ...route,
      method: 'PUT',
      summary: 'Consent to discharge, for the standing wish and the cars that are here',
      body: consentSchema,
    },
    (asked) => setConsent(deps, asked, asked.body),
  );
  api.add({ ...route, method: 'DELETE', summary: 'Withdraw every such consent at once' }, (asked) =>
    setConsent(deps, asked, null),
  );
}

function setConsent(deps: ApiDeps, asked: Asked, discharge: Consent | null): z.output<typeof answer> {
  const { pool, balancer, clock } = deps;
  const { id, standingWish } = chargerIn(deps, asked);
  const ownWishes = [...pool.charger(id).connectors.values()].flatMap(({ session }) =>
    session?.promised.wish && !session.promised.isStanding ? { session, wish: session.promised.wish } : [],
  );
  if (discharge && standingWish === null && ownWishes.length === 0)
    throw new HttpError(409, 'allow flexible charging first, for this stay or for the usual week');
  if (standingWish) changeCharger(deps, asked, { standingWish: underConsent(standingWish, discharge) });
  for (const { session, wish } of ownWishes) {
    pool.setWish(session, underConsent(wish, discharge), clock.nowMs());
    pool.intake.reassess(session, clock.nowMs());
  }
  if (ownWishes.some(({ session }) => session.commanded.limit !== null)) balancer.wake();
  return { discharge };
}
