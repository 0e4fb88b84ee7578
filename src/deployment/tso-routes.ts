import { type Api, HttpError } from '../bsp/api/server.js';
import type { Database } from '../runtime/database.js';
import { isLocked } from '../runtime/lock.js';
import type { Teardown } from '../runtime/service.js';
import { choiceSchema, Panel, panelSchema } from '../tso-sim/panel.js';
import { openTsoStore } from '../tso-sim/store.js';
import { paths } from './config.js';

/** Lets the console work a TSO simulator that runs in the same folder. A real TSO has no such panel. */
export function addTsoRoutes(api: Api, dir: string, teardown: Teardown): void {
  let database: Database | undefined;
  teardown.add(() => database?.close());
  const panel = (): Panel => {
    if (!isLocked(`${paths.tsoStore(dir)}.lock`))
      throw new HttpError(409, 'no TSO simulator runs in this folder; start "afrr tso-sim"');
    database ??= openTsoStore(paths.tsoStore(dir));
    return new Panel(database);
  };
  const route = { path: '/api/tso', roles: ['tso'] } as const;
  api.add(
    {
      ...route,
      method: 'GET',
      summary: "The TSO simulator's signal, bids and last hour of answers",
      answer: panelSchema,
    },
    () => panel().view(),
  );
  api.add(
    { ...route, method: 'PUT', summary: 'Choose its signal, or a setpoint', body: choiceSchema, answer: choiceSchema },
    ({ body }) => {
      panel().choose(body);
      return body;
    },
  );
}
