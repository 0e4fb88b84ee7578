import type { Cancel } from '../runtime/clock.js';
import type { Host } from '../runtime/service.js';
import type { ApiDeps } from './api/route-deps.js';
import type { Api } from './api/server.js';
import type { Area } from './pool/planner.js';

/** Another product that plans some of the gateway's areas. The gateway knows nothing more of it. */
export interface Extension {
  /** Of its page in the console. */
  readonly name: string;
  /** Must give the same object for an area each time. */
  areaOf(areaId: string | null, configured: Area): Area;
  start(deps: ApiDeps & Host, api: Api): Cancel;
}
