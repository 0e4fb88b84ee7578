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
import { addBidRoutes } from './api/bid-routes.js';
import { addChargerRoutes } from './api/charger-routes.js';
import { createApiServer } from './api/server.js';
import { addSessionRoutes } from './api/session-routes.js';
import { addStatusRoutes } from './api/status-routes.js';
import { addWitnessRoutes, statementsFromMqtt } from './api/witness-routes.js';
import { Balancer } from './balancer.js';
import { CentralSystem } from './ocpp/central-system.js';
import type { OcppUrls } from './ocpp/listeners.js';
import { Pool } from './pool/pool.js';
import type { GatewaySettings } from './settings.js';
import type { Surroundings } from './surroundings.js';

export interface GatewayOptions extends Host, Surroundings {
  readonly bsp: string;
  readonly settings: GatewaySettings;
  readonly database: Database;
  readonly ledger: Ledger;
  readonly mqttUrl: string;
  readonly signer: Signer;
  readonly tsoKey: string;
  readonly tsoSealKey: string;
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

    const app = createApiServer(new Tokens(database), clock, logger);
    const api = { ...shared, balancer, registry, edge, linkStatus: () => link.status() };
    for (const addRoutes of [addStatusRoutes, addBidRoutes, addChargerRoutes, addSessionRoutes, addWitnessRoutes])
      addRoutes(app, api);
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
