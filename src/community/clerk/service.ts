import { z } from 'zod';
import type { Tokens } from '../../bsp/access/tokens.js';
import { addConsoleRoutes } from '../../bsp/api/console-routes.js';
import { type HttpUrls, serveApi } from '../../bsp/api/listeners.js';
import { type MeView, meSchema } from '../../bsp/api/schemas.js';
import { Api, HttpError } from '../../bsp/api/server.js';
import { JobWatch } from '../../runtime/job-watch.js';
import type { Host, Teardown } from '../../runtime/service.js';
import type { Signer } from '../../runtime/signing.js';
import { addBoardRoute, PAGE_NAME } from '../gateway/board-route.js';
import type { MarketLedger } from '../market-ledger.js';
import { exchangedSchema } from '../member/clerk-access.js';
import { clerkMessageSchema, isFresh, isSignedBy, MAX_MESSAGE_BYTES, MESSAGE_PATH } from '../member/clerk-message.js';
import { Clerk } from './clerk.js';
import { Desk } from './desk.js';

export interface ClerkOptions extends Host {
  readonly ledger: MarketLedger;
  readonly operator: Signer;
  readonly seed: number;
  /** Those of the folder, for the console. */
  readonly tokens: Tokens;
  readonly http: Parameters<typeof serveApi>[1];
}

/** The operator's process: it keeps the market's time, takes the members' facts, and serves the console. */
export async function startClerk(options: ClerkOptions, teardown: Teardown): Promise<HttpUrls & { desk: Desk }> {
  const { ledger, tokens, clock, logger } = options;
  const desk = new Desk(await Clerk.open(options), clock);
  teardown.add(() => desk.idle());
  const jobs = new JobWatch(options);
  teardown.add(jobs.rounds('clerk', 2, () => clock.track(desk.send([]))));

  const api = new Api(tokens, clock, logger);
  addConsoleRoutes(api);
  addBoardRoute(api, ledger, clock);
  addMessageRoute(api, desk, options);
  api.add(
    {
      method: 'GET',
      path: '/api/me',
      roles: ['operator', 'auditor'],
      summary: 'What the token is for',
      answer: meSchema,
    },
    ({ grant }): MeView | undefined =>
      grant && {
        role: grant.role,
        chargerId: null,
        bsp: '',
        nowMs: clock.nowMs(),
        isDemo: false,
        extension: PAGE_NAME,
      },
  );
  const health = z.object({ ok: z.boolean(), fault: z.string().nullable() });
  api.add(
    { method: 'GET', path: '/healthz', roles: 'anyone', summary: 'Whether rounds go on', answer: health },
    ({ reply }) => {
      const { isStalled = false } = jobs.report()[0] ?? {};
      reply.code(isStalled ? 503 : 200);
      return { ok: !isStalled, fault: isStalled ? 'the clerk cannot write to the ledger; see its log' : null };
    },
  );
  return { ...(await serveApi(api.app, options.http, teardown)), desk };
}

function addMessageRoute(api: Api, desk: Desk, { clock }: Host): void {
  const waiting = new Set<string>();
  api.add(
    {
      method: 'POST',
      path: MESSAGE_PATH,
      roles: 'anyone',
      summary: "Takes a member's facts, under its signature, and gives its view of the market",
      body: clerkMessageSchema,
      bodyLimit: MAX_MESSAGE_BYTES,
      answer: exchangedSchema,
    },
    async ({ body: message }) => {
      const { member, facts } = message;
      const key = desk.clerk.snapshot.members.find(({ name }) => name === member)?.key;
      if (key === undefined || !isSignedBy(message, key))
        throw new HttpError(403, `${member} is not enrolled with this key`);
      if (!isFresh(message, clock.nowMs())) throw new HttpError(400, "the member's clock is over five minutes off");
      if (facts.some(({ by }) => by !== member)) throw new HttpError(400, 'a member sends only its own facts');
      if (facts.length === 0) return desk.accessFor(member)(facts);
      // So no member can fill a batch and hold up the others.
      if (waiting.has(member)) throw new HttpError(429, 'its earlier facts are still on their way');
      waiting.add(member);
      return desk
        .accessFor(member)(facts)
        .finally(() => waiting.delete(member));
    },
  );
}
