import { resolve } from 'node:path';
import type { Api } from '../bsp/api/server.js';
import type { Extension } from '../bsp/extension.js';
import { type Gateway, startGateway } from '../bsp/gateway.js';
import type { OcppUrls } from '../bsp/ocpp/listeners.js';
import { EdgeProcess } from '../bsp/remote/edge-process.js';
import { addStorageCheck } from '../bsp/storage-check.js';
import { openGatewayStore } from '../bsp/store.js';
import { addUpkeep } from '../bsp/upkeep.js';
import type { Ledger } from '../ledger/ledger.js';
import { startBroker } from '../market/broker.js';
import type { BrokerAccess } from '../market/mqtt-client.js';
import { JobWatch } from '../runtime/job-watch.js';
import { holdLock } from '../runtime/lock.js';
import type { Host, Teardown } from '../runtime/service.js';
import { readPem } from '../runtime/tls.js';
import { startTsoSimulator, type TsoSimulator, type TsoSimulatorOptions } from '../tso-sim/simulator.js';
import { openTsoStore } from '../tso-sim/store.js';
import { AuditProcesses } from './audit-access.js';
import { type Config, paths } from './config.js';
import { configuredEndpoints, readEndpoints, writeEndpoints } from './endpoints.js';
import { withPathsIn } from './named-files.js';
import { loadEdgeKey, loadSigner, openLedger } from './party.js';
import { loadSurroundings } from './surroundings.js';
import { addTsoRoutes } from './tso-routes.js';

/** A folder made by `afrr init`, and the process that runs in it. */
export interface Deployment {
  readonly dir: string;
  readonly config: Config;
  readonly host: Host;
  readonly teardown: Teardown;
  /** What a simulation puts between a party and its ledger. */
  readonly throughFaults?: (ledger: Ledger) => Ledger;
  readonly addDemoRoutes?: (api: Api) => void;
  readonly extension?: Extension;
}

export async function runGateway({
  dir,
  config,
  host,
  teardown,
  throughFaults,
  addDemoRoutes,
  extension,
}: Deployment): Promise<Gateway & { brokerUrl: string | null }> {
  teardown.add(holdLock(`${paths.gatewayStore(dir)}.lock`, `a gateway already runs in ${dir}`));
  const database = openGatewayStore(paths.gatewayStore(dir), 'existing');
  teardown.add(() => database.close());
  const ledger = await openLedger(dir, config, 'bsp');
  teardown.add(() => ledger.close());
  const broker = config.mqtt.url === null ? await startBroker(config.mqtt) : null;
  teardown.add(() => broker?.close());
  const audit = new AuditProcesses(dir);
  teardown.add(() => audit.stop());
  const gateway = await startGateway({
    ...host,
    ...(await loadSurroundings(dir, config.gateway, host.logger)),
    bsp: config.bsp,
    settings: withPathsIn(dir, config).gateway,
    database,
    ledger: throughFaults?.(ledger) ?? ledger,
    broker: brokerAccess(dir, config, broker?.url),
    edgeKey: config.gateway.remoteEdges ? loadEdgeKey(dir) : null,
    signer: loadSigner(dir, 'bsp'),
    tsoKey: config.publicKeys.tso,
    tsoSealKey: config.publicKeys.tsoSeal,
    audit,
    extension,
    isDemo: addDemoRoutes !== undefined,
    addRoutes(api): void {
      addTsoRoutes(api, dir, teardown);
      addDemoRoutes?.(api);
    },
  });
  teardown.add(() => gateway.stop());
  const brokerUrl = broker?.url ?? null;
  writeEndpoints(dir, {
    ...(gateway.ocppUrl === null
      ? configuredEndpoints(config)
      : { ocppUrl: gateway.ocppUrl, ocppTlsUrl: gateway.ocppTlsUrl }),
    httpUrl: gateway.httpUrl,
    httpsUrl: gateway.httpsUrl,
    brokerUrl,
    ocppHost: config.gateway.ocpp.host,
    hasEdges: gateway.ocppUrl === null,
  });
  return { ...gateway, brokerUrl };
}

/** It needs only config.json and the edge key, so it can run on another machine. */
export async function runEdge(
  { dir, config, host, teardown }: Deployment,
  edge: number,
): Promise<EdgeProcess & OcppUrls> {
  const path = paths.edgeStore(dir, edge);
  const { rounds } = new JobWatch(host);
  const shared = {
    ...host,
    rounds,
    bsp: config.bsp,
    edge,
    broker: brokerAccess(dir, config),
    edgeKey: loadEdgeKey(dir),
  };
  teardown.add(holdLock(`${path}.lock`, `edge ${edge} already runs in ${dir}`));
  const database = openGatewayStore(path, 'create');
  teardown.add(() => database.close());
  teardown.add(addStorageCheck(database, rounds));
  teardown.add(addUpkeep({ ...shared, database, settings: config.gateway }));
  const running = new EdgeProcess({ ...shared, database, settings: withPathsIn(dir, config).gateway.ocpp });
  teardown.add(() => running.stop());
  return Object.assign(running, await running.centralSystem.listen());
}

function brokerAccess(dir: string, config: Config, embeddedUrl?: string): BrokerAccess {
  const { url, caFile } = config.mqtt;
  const ca = caFile === null ? undefined : readPem(resolve(dir, caFile));
  return { url: url ?? embeddedUrl ?? readEndpoints(dir, config).brokerUrl ?? '', ca, isEmbedded: url === null };
}

export async function runTsoSimulator(
  { dir, config, host, teardown, throughFaults }: Deployment,
  market: Pick<TsoSimulatorOptions, 'signal' | 'prices' | 'callsAllBids' | 'onEvent' | 'seed'>,
): Promise<TsoSimulator> {
  teardown.add(holdLock(`${paths.tsoStore(dir)}.lock`, `a TSO simulator already runs in ${dir}`));
  const database = openTsoStore(paths.tsoStore(dir));
  teardown.add(() => database.close());
  const ledger = await openLedger(dir, config, 'tso');
  teardown.add(() => ledger.close());
  const simulator = await startTsoSimulator({
    ...host,
    ...market,
    bsp: config.bsp,
    database,
    ledger: throughFaults?.(ledger) ?? ledger,
    broker: brokerAccess(dir, config),
    signer: loadSigner(dir, 'tso'),
    bspKey: config.publicKeys.bsp,
  });
  teardown.add(() => simulator.stop());
  return simulator;
}
