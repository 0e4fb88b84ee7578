import { z } from 'zod';
import { patternSchema } from '../rehearsal/pattern.js';
import { type RehearsalView, rehearsalViewSchema } from '../rehearsal/record.js';
import { RehearsalRefused } from '../rehearsal/rehearsals.js';
import type { ApiDeps } from './route-deps.js';
import { type Api, HttpError } from './server.js';

export function addRehearsalRoutes(api: Api, { bsp, balancer, clock }: ApiDeps): void {
  const { rehearsals } = balancer;
  const route = { path: '/api/rehearsal', roles: ['operator'], answer: rehearsalViewSchema } as const;
  const view = (afterMs = 0): RehearsalView => ({
    bsp,
    nowMs: clock.nowMs(),
    rehearsal: rehearsals.log.latest,
    samples: rehearsals.log.samplesAfter(afterMs),
  });

  api.add(
    {
      ...route,
      method: 'GET',
      summary: 'The latest rehearsal of a prequalification, with its samples after a time',
      query: z.object({ afterMs: z.coerce.number().int().min(0).default(0) }),
    },
    ({ query }) => view(query.afterMs),
  );

  api.add(
    {
      ...route,
      method: 'POST',
      summary: 'Run a pattern on the pool, with no bidding meanwhile; 409 if the pool is not free or has not the room',
      body: z.strictObject({ pattern: patternSchema, afterBids: z.boolean().default(false) }),
      status: 201,
    },
    ({ body }) => {
      try {
        rehearsals.start(body.pattern, { afterBids: body.afterBids }, clock.nowMs());
      } catch (error) {
        throw error instanceof RehearsalRefused ? new HttpError(409, error.message) : error;
      }
      return view();
    },
  );

  api.add(
    { ...route, method: 'POST', path: '/api/rehearsal/abort', summary: 'End the rehearsal, and return to the plan' },
    () => {
      if (!rehearsals.holdsBids) throw new HttpError(409, 'no rehearsal is under way');
      rehearsals.abort('the operator aborted it');
      balancer.wake();
      return view();
    },
  );
}
