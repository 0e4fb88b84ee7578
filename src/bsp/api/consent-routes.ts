import { z } from 'zod';
import { type Consent, consentSchema, underConsent } from '../access/consent.js';
import { type ApiParts, changeCharger, chargerIn } from './parts.js';
import { type Api, type Asked, HttpError } from './server.js';

const answer = z.object({ discharge: consentSchema.nullable() });

/** One request for the standing wish and for every stay, so that a withdrawal can miss none of them. */
export function addConsentRoutes(api: Api, parts: ApiParts): void {
  const route = { path: '/api/chargers/:id/discharge', roles: ['driver', 'operator'], answer } as const;
  api.add(
    {
      ...route,
      method: 'PUT',
      summary: 'Consent to discharge, for the standing wish and the cars that are here',
      body: consentSchema,
    },
    (asked) => setConsent(parts, asked, asked.body),
  );
  api.add({ ...route, method: 'DELETE', summary: 'Withdraw every such consent at once' }, (asked) =>
    setConsent(parts, asked, null),
  );
}

function setConsent(parts: ApiParts, asked: Asked, discharge: Consent | null): z.output<typeof answer> {
  const { pool, balancer, clock } = parts;
  const { id, standingWish } = chargerIn(parts, asked);
  const ownWishes = [...pool.charger(id).connectors.values()].flatMap(({ session }) =>
    session?.promised.wish && !session.promised.isStanding ? { session, wish: session.promised.wish } : [],
  );
  if (discharge && standingWish === null && ownWishes.length === 0)
    throw new HttpError(409, 'allow flexible charging first, for this stay or for the usual week');
  if (standingWish) changeCharger(parts, asked, { standingWish: underConsent(standingWish, discharge) });
  for (const { session, wish } of ownWishes) {
    pool.setWish(session, underConsent(wish, discharge), clock.nowMs());
    pool.intake.reassess(session, clock.nowMs());
  }
  if (ownWishes.some(({ session }) => session.commanded.limit !== null)) balancer.wake();
  return { discharge };
}
