import { z } from 'zod';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { changesSchema, chargerIdSchema, detailsSchema } from '../access/charger-registry.js';
import { askTheBackOffice, isCutOff, upstreamStateOf } from '../access/upstream-state.js';
import type { EdgeAnswer } from '../edge.js';
import { fitnessOf } from '../pool/trials/track-record.js';
import { obstacleToTrial } from '../pool/trials/trial.js';
import {
  type ApiDeps,
  CONNECTOR_PATH,
  changeCharger,
  chargerIn,
  connectorIn,
  sessionIn,
  viewOf,
} from './route-deps.js';
import {
  acceptedSchema,
  type ChargerPage,
  chargerPageSchema,
  chargerSchema,
  FITNESSES,
  type PowerView,
  powerSchema,
  strangersSchema,
  traceSchema,
  trialSchema,
} from './schemas.js';
import { type Api, type Asked, HttpError } from './server.js';
import { rangeIn, rangeQuery } from './time-range.js';

const MAX_PAGE_SIZE = 1_000;
const MOST_POWER_DAYS = 32;
/** Longer than a test takes with a usable meter. */
const FAST_METER_MS = 600_000;

const searchSchema = z.strictObject({
  search: z.string().max(100).default('').describe('A part of the id, vendor or model'),
  state: z.enum(['online', 'offline', 'charging', 'troubled']).optional(),
  fitness: z.enum(FITNESSES).optional(),
  after: z.string().default(''),
  limit: z.coerce.number().int().min(1).max(MAX_PAGE_SIZE).default(100),
});
const secretsSchema = z.object({
  id: z.string(),
  password: z.string(),
  driverToken: z.string(),
  url: z.string().nullable(),
});
const [get, post] = [
  { method: 'GET', roles: ['operator'] },
  { method: 'POST', roles: ['operator'] },
] as const;

export function addChargerRoutes(api: Api, deps: ApiDeps): void {
  const { registry, tokens, pool, edge, clock, secrets } = deps;

  api.add(
    { ...get, path: '/api/chargers', summary: 'A page of chargers', query: searchSchema, answer: chargerPageSchema },
    ({ query }) => pageOf(deps, query),
  );

  api.add(
    {
      ...get,
      path: '/api/unknown-chargers',
      summary: 'The last 200 that dialled in unregistered',
      answer: strangersSchema,
    },
    () => ({
      chargers: registry.strangers.all(),
    }),
  );

  const body = detailsSchema.extend({ id: chargerIdSchema, password: z.string().optional() });
  api.add(
    {
      ...post,
      path: '/api/chargers',
      summary: 'Register or adopt a charger; its secrets are shown this once',
      body,
      answer: secretsSchema,
      status: 201,
    },
    ({ body: { id, ...details } }) => ({
      ...registry.add(id, secrets, details),
      url: deps.settings.ocpp.publicUrl ?? deps.ocppUrl,
    }),
  );

  api.add({ ...get, path: '/api/chargers/:id', summary: 'One charger', answer: chargerSchema }, (asked) =>
    viewOf(deps, chargerIn(deps, asked)),
  );

  api.add(
    {
      ...post,
      method: 'PATCH',
      path: '/api/chargers/:id',
      summary: 'Change the settings that are given; a new driver gets a new token, shown this once',
      body: changesSchema,
      answer: chargerSchema.extend({ driverToken: z.string().optional() }),
    },
    (asked) => {
      const { id, driver } = chargerIn(deps, asked);
      const changed = changeCharger(deps, asked, asked.body);
      const driverToken = changed.driver === driver ? undefined : registry.issueDriverToken(id, secrets);
      return { ...viewOf(deps, changed), driverToken };
    },
  );

  api.add(
    {
      ...post,
      method: 'DELETE',
      path: '/api/chargers/:id',
      summary: 'Refuse a charger from now on; a limit that it holds ends by itself',
      answer: z.object({ id: z.string() }),
    },
    (asked) => {
      const { id } = chargerIn(deps, asked);
      registry.remove(id);
      deps.standingWishes.applyChanges(clock.nowMs());
      return { id };
    },
  );

  api.add(
    {
      ...get,
      path: '/api/chargers/:id/power',
      summary: `What its cars drew, for up to ${MOST_POWER_DAYS} days; the last day by default`,
      query: rangeQuery,
      answer: powerSchema,
    },
    (asked): PowerView => {
      const { fromMs, untilMs } = rangeIn(asked.query, clock.nowMs(), DAY_MS, MOST_POWER_DAYS);
      return { points: deps.powerHistory.between(chargerIn(deps, asked).id, fromMs, untilMs, clock.nowMs()) };
    },
  );

  api.add(
    {
      ...post,
      path: '/api/chargers/:id/driver-token',
      summary: "Replace the tokens of the charger's drivers with a new one",
      answer: z.object({ token: z.string(), id: z.string() }),
    },
    (asked) => {
      const { id: chargerId } = chargerIn(deps, asked);
      return deps.database.transaction(() => {
        tokens.revokeDriversOf(chargerId);
        return tokens.issue({ role: 'driver', chargerId }, secrets);
      });
    },
  );

  const query = z.strictObject({ after: z.coerce.number().int().default(0) });
  api.add(
    {
      ...get,
      path: '/api/chargers/:id/trace',
      summary: 'Its last 500 frames without secrets; reading starts the trace',
      query,
      answer: traceSchema,
    },
    async (asked) => {
      const { frames = [] } = await edge.ask({ type: 'trace', chargerId: chargerIn(deps, asked).id, ...asked.query });
      return { frames };
    },
  );

  api.add(
    { ...post, path: `${CONNECTOR_PATH}/start`, summary: 'Start charging', answer: acceptedSchema },
    async (asked) => {
      refuseIfRelayed(deps, asked, 'start');
      return acceptanceIn(await edge.ask({ type: 'start', ...connectorIn(deps, asked) }));
    },
  );

  api.add(
    { ...post, path: `${CONNECTOR_PATH}/stop`, summary: 'Stop charging', answer: acceptedSchema },
    async (asked) => {
      refuseIfRelayed(deps, asked, 'stop');
      const { chargerId, connectorId, transactionId, interruption } = sessionIn(deps, asked);
      if (interruption) {
        pool.apply({ type: 'stopped', chargerId, connectorId, sessionId: transactionId }, clock.nowMs());
        return { accepted: true };
      }
      return acceptanceIn(await edge.ask({ type: 'stop', chargerId, connectorId }));
    },
  );

  const consent = z.strictObject({ ownerAgrees: z.boolean().default(false) }).prefault({});
  api.add(
    {
      ...post,
      path: `${CONNECTOR_PATH}/test`,
      summary: 'Start the step test',
      body: consent,
      answer: trialSchema,
      status: 202,
    },
    async (asked) => {
      const { chargerId } = sessionIn(deps, asked);
      acceptanceIn(await edge.ask({ type: 'fast-meter', chargerId, untilMs: clock.nowMs() + FAST_METER_MS }));
      const [session, charger] = [sessionIn(deps, asked), pool.charger(chargerId)];
      if (charger.trial?.sponsor === 'operator') throw new HttpError(409, 'a test of this charger is running');
      const lacksPermission = session.promised.wish === null && !asked.body.ownerAgrees;
      const obstacle = lacksPermission ? "the session has no owner's permission" : obstacleToTrial(session, charger);
      if (obstacle !== null) throw new HttpError(409, obstacle);
      pool.trials.start(session, 'operator', clock.nowMs());
      return charger.trial?.report;
    },
  );

  api.add(
    { ...get, path: '/api/chargers/:id/test', summary: 'The report of its running or last test', answer: trialSchema },
    (asked) => {
      const { trial, record } = pool.charger(chargerIn(deps, asked).id);
      const report = trial?.report ?? record.lastTest;
      if (report === null) throw new HttpError(404, 'this charger has had no test');
      return report;
    },
  );
}

function pageOf(deps: ApiDeps, { search, state, fitness, after, limit }: z.output<typeof searchSchema>): ChargerPage {
  const { registry, pool, clock } = deps;
  const needle = search.trim().toLowerCase();
  const isWanted = (id: string): boolean => {
    const { protocol, model, record, problems, connectors, upstream } = pool.charger(id);
    const isIn = {
      online: (): boolean => protocol !== null,
      offline: (): boolean => protocol === null,
      charging: (): boolean =>
        [...connectors.values()].some(({ session }) => (session?.observed.reading?.drawW ?? 0) !== 0),
      troubled: (): boolean => problems.length > 0 || isCutOff(upstream),
    };
    return (
      (state === undefined || isIn[state]()) &&
      (fitness === undefined || fitness === fitnessOf(record, clock.nowMs())) &&
      `${id} ${model?.vendor ?? ''} ${model?.model ?? ''}`.toLowerCase().includes(needle)
    );
  };
  const isFiltered = needle !== '' || state !== undefined || fitness !== undefined;
  const all = isFiltered ? registry.idsAfter('', Number.MAX_SAFE_INTEGER).filter(isWanted) : null;
  const ids = all?.filter((id) => id > after) ?? registry.idsAfter(after, limit + 1);
  return {
    chargers: ids.slice(0, limit).map((id) => viewOf(deps, registry.require(id))),
    total: all?.length ?? registry.count(),
    next: ids.length > limit ? (ids[limit - 1] ?? null) : null,
  };
}

function refuseIfRelayed(deps: ApiDeps, asked: Asked, action: 'start' | 'stop'): void {
  const { id, upstream } = chargerIn(deps, asked);
  if (upstreamStateOf(upstream, deps.pool.charger(id)).relayed) throw new HttpError(409, askTheBackOffice(id, action));
}

function acceptanceIn({ outcome }: EdgeAnswer): { accepted: boolean } {
  if (outcome === 'offline') throw new HttpError(409, 'the charger is offline');
  if (outcome === 'unanswered') throw new HttpError(504, 'the charger did not answer');
  return { accepted: outcome === 'accepted' };
}
