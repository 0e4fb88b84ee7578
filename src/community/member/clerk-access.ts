import { z } from 'zod';
import { memberSchema } from '../../../chaincode/community/rules/register.js';
import { priceStepSchema, timetableSchema } from '../../../chaincode/community/rules/terms.js';
import type { Clock } from '../../runtime/clock.js';
import { messageOf, parseInput } from '../../runtime/errors.js';
import type { Signer } from '../../runtime/signing.js';
import type { Access, Exchanged } from './access.js';
import { clerkMessageOf, MESSAGE_PATH } from './clerk-message.js';

/** Longer than the ledger takes to give up on a transaction. */
const TIMEOUT_MS = 30_000;

/** The parts of a view that a home acts on. */
export const exchangedSchema = z.object({
  refusals: z.array(z.string().nullable()),
  view: z.looseObject({
    market: z.looseObject({
      id: z.string(),
      clockMs: z.int(),
      timetable: timetableSchema,
      prices: z.array(priceStepSchema),
    }),
    member: memberSchema.loose(),
    rounds: z.array(z.looseObject({ startMs: z.int(), fills: z.array(z.looseObject({ tradedWh: z.int() })) })),
  }),
});

/** `url` is that of the clerk's console. */
export function clerkAccess(url: string, member: string, signer: Signer, clock: Clock): Access {
  return async (facts) => {
    const response = await fetch(new URL(`.${MESSAGE_PATH}`, url.replace(/\/?$/, '/')), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(clerkMessageOf(member, signer, facts, clock.nowMs())),
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((error) => Promise.reject(new Error(`${url} does not answer: ${messageOf(error.cause ?? error)}`)));
    const answer = (await response.json().catch(() => ({}))) as { error?: string };
    if (response.status === 403) return { refusals: [], view: null };
    if (!response.ok) throw new Error(`${url} answers ${response.status}: ${answer.error ?? 'it is no clerk'}`);
    return parseInput(exchangedSchema, answer, `the answer of ${url}`) as unknown as Exchanged;
  };
}
