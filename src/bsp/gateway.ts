import type { Ledger } from '../ledger/ledger.js';
import { NoticeBoard } from '../ledger/notice-board.js';
import { Outbox } from '../ledger/outbox.js';
import { TO_BSP, type TO_TSO } from '../market/messages.js';
import { MqttLink } from '../market/mqtt-link.js';
import { systemClock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import { listen, localUrl } from '../runtime/listen.js';
import { type Host, Teardown } from '../runtime/service.js';
import type { Signer } from '../runtime/signing.js';
import { ChargerRegistry } from './access/charger-registry.js';
import { Tokens } from './access/tokens.js';
import { type AuditAccess, addAuditRoutes } from './api/audit-routes.js';
import { addBidRoutes } from './api/bid-routes.js';
import { addChargerRoutes } from './api/charger-routes.js';
import { addConsoleRoutes } from './api/console-routes.js';
import { addHealthRoutes } from './api/health-routes.js';
import { Api } from './api/server.js';
import { addSessionRoutes } from './api/session-routes.js';
import { addStatusRoutes } from './api/status-routes.js';
import { addWitnessRoutes, statementsFromMqtt } from './api/witness-routes.js';
import { Balancer } from './balancer.js';
import { CentralSystem } from './ocpp/central-system.js';
import type { OcppUrls } from './ocpp/listeners.js';
import { Pool } from './pool/pool.js';
import { Earnings } from './recording/earnings.js';
import type { GatewaySettings } from './settings.js';
import type { Surroundings } from './surroundings.js';

const ROUTES = [
  addHealthRoutes,
  addStatusRoutes,
  addBidRoutes,
  addChargerRoutes,
  addSessionRoutes,
  addWitnessRoutes,
  addConsoleRoutes,
];

export interface GatewayOptions extends Host, Surroundings {
  readonly bsp: string;
  readonly settings: GatewaySettings;
  readonly database: Database;
  readonly ledger: Ledger;
  readonly mqttUrl: string;
  readonly signer: Signer;
  readonly tsoKey: string;
  readonly tsoSealKey: string;
  readonly audit: AuditAccess;
  /** For the simulators, of which the gateway itself knows nothing. */
  readonly addRoutes: (api: Api) => void;
  readonly isDemo?: boolean;
}

export interface Gateway extends OcppUrls {
  readonly httpUrl: string;
  readonly link: MqttLink<typeof TO_TSO, typeof TO_BSP>;
  readonly outbox: Outbox;
  readonly board: NoticeBoard;
  readonly balancer: Balancer;
  stop(): Promise<void>;
}

/** The BSP's process: the balancer, with chargers, TSO, ledger and API joined to it over their sockets. */
export function startGateway(options: GatewayOptions): Promise<Gateway> {
  const { bsp, settings, database, ledger, clock, rounds, secrets, logger } = options;
  return Teardown.guard(async (teardown) => {
    const board = await NoticeBoard.open(database, ledger, clock.nowMs());
    teardown.add(rounds(5, () => void board.refresh()));
    // The ledger lives in real time, also when the market is simulated.
    const outbox = new Outbox({ database, ledger, clock: systemClock, secrets, logger });
    teardown.add(() => outbox.stop());

    const registry = new ChargerRegistry(database);
    const pool = new Pool(
      { database, logger, dailyWrites: settings.dailyWrites, detailsOf: (id) => registry.get(id) },
      clock.nowMs(),
    );
    const edge = new CentralSystem({
      ...options,
      settings: settings.ocpp,
      onEvent: (event) => pool.apply(event, clock.nowMs()),
    });
    teardown.add(() => edge.close());
    const ocppUrls = await edge.listen();

    const { mqttUrl: url, signer, tsoKey: peerKey } = options;
    const others = { witness: statementsFromMqtt(() => balancer.witnesses, clock, logger) };
    const link: Gateway['link'] = new MqttLink({ url, bsp, incoming: TO_BSP, others, signer, peerKey, clock, logger });
    teardown.add(() => link.close());
    const shared = { ...options, pool, journal: outbox, rulebookAt: board.rulebookAt, notices: () => board.notices };
    const balancer: Balancer = new Balancer({ ...shared, edge, channel: link });
    teardown.add(() => balancer.stop());

    const earnings = new Earnings(database, ledger, bsp);
    teardown.add(rounds(30, (nowMs) => void earnings.catchUp(nowMs)));
    const tokens = new Tokens(database);
    const api = new Api(tokens, clock, logger);
    const parts = {
      ...shared,
      ...ocppUrls,
      balancer,
      registry,
      tokens,
      edge,
      earnings,
      board,
      linkStatus: () => link.status(),
    };
    for (const addRoutes of ROUTES) addRoutes(api, parts);
    addAuditRoutes(api, parts, options.audit);
    options.addRoutes(api);
    const { app } = api;
    await app.ready();
    const httpPort = await listen(app.server, settings.http, '--http-port');
    teardown.add(() => {
      app.server.close();
      app.server.closeAllConnections();
    });

    return {
      ...ocppUrls,
      httpUrl: localUrl('http', { ...settings.http, port: httpPort }),
      link,
      outbox,
      board,
      balancer,
      stop: () => teardown.run(),
    };
  });
}
