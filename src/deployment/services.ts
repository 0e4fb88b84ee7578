import { resolve } from 'node:path';
import type { Api } from '../bsp/api/server.js';
import type { Extension } from '../bsp/extension.js';
import { type Gateway, startGateway } from '../bsp/gateway.js';
import type { OcppUrls } from '../bsp/ocpp/listeners.js';
import { EdgeProcess } from '../bsp/remote/edge-process.js';
import { addUpkeep } from '../bsp/storage/retention.js';
import { openGatewayStore } from '../bsp/storage/store.js';
import { addStorageCheck } from '../bsp/storage/write-check.js';
import type { Trace } from '../iec104/trace.js';
import type { Ledger } from '../ledger/ledger.js';
import { startBroker } from '../market/broker.js';
import type { BrokerAccess } from '../market/mqtt-client.js';
import type { TsoRecorder } from '../recorder/recorder.js';
import { InputError } from '../runtime/errors.js';
import { JobWatch } from '../runtime/job-watch.js';
import { holdLock } from '../runtime/lock.js';
import type { Host, Teardown } from '../runtime/service.js';
import { type CertificateFiles, readPem } from '../runtime/tls.js';
import { startTsoSimulator, type TsoSimulator, type TsoSimulatorOptions } from '../tso-sim/simulator.js';
import { openTsoStore } from '../tso-sim/store.js';
import { AuditProcesses } from './audit-access.js';
import { type Config, paths } from './config.js';
import { configuredEndpoints, readEndpoints, writeEndpoints } from './endpoints.js';
import { withPathsIn } from './named-files.js';
import { loadOperatorData } from './operator-data.js';
import { loadEdgeKey, loadSigner, openLedger } from './party.js';
import { asTheTso, runRecorder } from './tso-link.js';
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
  /** Is shown every IEC 104 frame. */
  readonly trace?: Trace;
}

export async function runGateway({
  dir,
  config,
  host,
  teardown,
  throughFaults,
  addDemoRoutes,
  extension,
  trace,
}: Deployment): Promise<Gateway & { brokerUrl: string | null; tsoRecorder: TsoRecorder | null }> {
  teardown.add(holdLock(`${paths.gatewayStore(dir)}.lock`, `a gateway already runs in ${dir}`));
  const database = openGatewayStore(paths.gatewayStore(dir), 'existing');
  teardown.add(() => database.close());
  const ledger = await openLedger(dir, config, 'bsp');
  teardown.add(() => ledger.close());
  const broker = config.mqtt.url === null ? await startBroker(config.mqtt) : null;
  teardown.add(() => broker?.close());
  const audit = new AuditProcesses(dir);
  teardown.add(() => audit.stop());
  const { gateway: settings, tsoLink } = withPathsIn(dir, config);
  let started: Gateway | null = null;
  const isBspBehind = (): boolean => started === null || started.outbox.status().pending > 0;
  const tsoRecorder = await runRecorder(dir, config, host, teardown, isBspBehind);
  const gateway = await startGateway({
    ...host,
    ...(await loadOperatorData(dir, config.gateway, host.logger)),
    bsp: config.bsp,
    settings,
    iec104: tsoLink.iec104 && { settings: tsoLink.iec104, trace },
    folder: tsoLink.folder && { dir, settings: tsoLink.folder },
    tsoRecorder,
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
  started = gateway;
  const brokerUrl = broker?.url ?? null;
  writeEndpoints(dir, {
    ...(gateway.ocppUrl === null
      ? configuredEndpoints(config)
      : { ocppUrl: gateway.ocppUrl, ocppTlsUrl: gateway.ocppTlsUrl }),
    httpUrl: gateway.httpUrl,
    httpsUrl: gateway.httpsUrl,
    brokerUrl,
    iec104Url: gateway.iec104Url ?? undefined,
    ocppHost: config.gateway.ocpp.host,
    hasEdges: gateway.ocppUrl === null,
  });
  return { ...gateway, brokerUrl, tsoRecorder };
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
  { dir, config, host, teardown, throughFaults, trace }: Deployment,
  market: Pick<TsoSimulatorOptions, 'signal' | 'prices' | 'callsAllBids' | 'capacityMarket' | 'onEvent' | 'seed'>,
  certificate?: CertificateFiles,
): Promise<TsoSimulator> {
  const { iec104, folder, recorder } = withPathsIn(dir, config).tsoLink;
  if (folder) throw new InputError('the simulator takes bids only over MQTT, and "tsoLink.folder" puts them in files');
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
    iec104: iec104 && { settings: asTheTso(iec104, readEndpoints(dir, config).iec104Url, certificate), trace },
    isOnLedger: recorder === null,
    bspKey: config.publicKeys.bsp,
  });
  teardown.add(() => simulator.stop());
  return simulator;
}
