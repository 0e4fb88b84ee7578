import { z } from 'zod';
import type { ApiDeps } from './route-deps.js';
import { type AlarmsView, alarmsSchema } from './schemas.js';
import { type Api, HttpError } from './server.js';
import { rangeQuery } from './time-range.js';

const MAX_PAGE_SIZE = 2_000;

export function addAlarmRoutes(api: Api, { alarms, clock }: ApiDeps): void {
  const { log } = alarms;
  const query = rangeQuery.extend({ limit: z.coerce.number().int().min(1).max(MAX_PAGE_SIZE).default(100) });
  api.add(
    {
      method: 'GET',
      path: '/api/alarms',
      roles: ['operator'],
      summary: 'The alarms that stand and those that are over, latest first; with a range, those that stood in it',
      query,
      answer: alarmsSchema,
    },
    ({ query }): AlarmsView => {
      alarms.check();
      const { fromMs = 0, untilMs = Number.POSITIVE_INFINITY, limit } = query;
      const stood = log
        .history()
        .filter(({ raisedMs, clearedMs }) => raisedMs < untilMs && (clearedMs ?? fromMs) >= fromMs);
      return { alarms: stood.slice(0, limit) };
    },
  );

  const body = z.strictObject({ numbers: z.array(z.int().min(1)).min(1).max(MAX_PAGE_SIZE) });
  api.add(
    {
      method: 'POST',
      path: '/api/alarms/acknowledge',
      roles: ['operator'],
      summary: 'Mark alarms as seen; the alarm of an outcome ends with that',
      body,
      answer: alarmsSchema,
    },
    ({ body, grant }): AlarmsView => {
      const numbers = new Set(body.numbers);
      const named = log.history().filter(({ number }) => numbers.has(number));
      const unknown = body.numbers.find((number) => !named.some((alarm) => alarm.number === number));
      if (unknown !== undefined) throw new HttpError(404, `there is no alarm ${unknown}`);
      log.acknowledge(numbers, grant?.label ?? 'operator', clock.nowMs());
      return { alarms: named };
    },
  );
}
