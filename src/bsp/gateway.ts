import type { Ledger } from '../ledger/ledger.js';
import { NoticeBoard } from '../ledger/notice-board.js';
import { Outbox } from '../ledger/outbox.js';
import { FolderChannel, type FolderChannelDeps } from '../market/folder/folder-channel.js';
import { TO_BSP, type TO_TSO } from '../market/messages.js';
import type { BrokerAccess } from '../market/mqtt-client.js';
import { MqttLink } from '../market/mqtt-link.js';
import { joinHalves } from '../market/split-link.js';
import { systemClock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import { JobWatch } from '../runtime/job-watch.js';
import { type Host, Teardown } from '../runtime/service.js';
import type { Signer } from '../runtime/signing.js';
import { ChargerRegistry } from './access/charger-registry.js';
import { Tokens } from './access/tokens.js';
import { Alarms } from './alarms/alarms.js';
import { addAlarmRoutes } from './api/alarm-routes.js';
import { type AuditAccess, addAuditRoutes } from './api/audit-routes.js';
import { addBidRoutes } from './api/bid-routes.js';
import { addCapacityRoutes } from './api/capacity-routes.js';
import { addChargerRoutes } from './api/charger-routes.js';
import { addConsoleRoutes } from './api/console-routes.js';
import { addHealthRoutes } from './api/health-routes.js';
import { type HttpUrls, serveApi } from './api/listeners.js';
import { addRehearsalRoutes } from './api/rehearsal-routes.js';
import { Api } from './api/server.js';
import { addSessionRoutes } from './api/session-routes.js';
import { addSettlementRoutes } from './api/settlement-routes.js';
import { addStatusRoutes } from './api/status-routes.js';
import { addWitnessRoutes, statementsFromMqtt } from './api/witness-routes.js';
import { Balancer } from './balancer.js';
import type { Edge, EdgeEvent } from './edge.js';
import type { Extension } from './extension.js';
import { CentralSystem } from './ocpp/central-system.js';
import type { OperatorData } from './operator-data.js';
import { Pool } from './pool/pool.js';
import { StandingWishes } from './pool/standing-wishes.js';
import { Earnings } from './recording/earnings.js';
import { PowerHistory } from './recording/power-history.js';
import { Reconciler } from './recording/reconciler.js';
import { SampleHistory } from './recording/sample-history.js';
import { RemoteEdges } from './remote/remote-edges.js';
import type { GatewaySettings } from './settings.js';
import { addUpkeep } from './storage/retention.js';
import { addStorageCheck } from './storage/write-check.js';
import type { RecorderHook } from './tso/recorder-hook.js';
import { type Iec104Options, telecontrolOf } from './tso/telecontrol.js';

const ROUTES = [
  addHealthRoutes,
  addStatusRoutes,
  addSettlementRoutes,
  addAlarmRoutes,
  addBidRoutes,
  addCapacityRoutes,
  addRehearsalRoutes,
  addChargerRoutes,
  addSessionRoutes,
  addWitnessRoutes,
  addConsoleRoutes,
];

export interface GatewayOptions extends Host, OperatorData {
  readonly bsp: string;
  readonly settings: GatewaySettings;
  readonly database: Database;
  readonly ledger: Ledger;
  readonly broker: BrokerAccess;
  /** Null keeps the real-time signals on MQTT. */
  readonly iec104: Iec104Options | null;
  /** Null keeps the market's documents on MQTT. */
  readonly folder: Pick<FolderChannelDeps, 'dir' | 'settings'> | null;
  readonly tsoRecorder: RecorderHook | null;
  readonly signer: Signer;
  readonly tsoKey: string;
  readonly tsoSealKey: string;
  readonly audit: AuditAccess;
  /** For the simulators, of which the gateway itself knows nothing. */
  readonly addRoutes: (api: Api) => void;
  readonly isDemo?: boolean;
  readonly extension?: Extension;
  /** With it, the edges are processes of their own. */
  readonly edgeKey: string | null;
}

export interface Gateway extends HttpUrls {
  /** Null when the chargers dial edges in other processes. */
  readonly ocppUrl: string | null;
  readonly ocppTlsUrl: string | null;
  /** Null unless it listens for IEC 104. */
  readonly iec104Url: string | null;
  /** Resolves when another controller has the better claim to the pool. */
  readonly deposed: Promise<Error>;
  readonly link: MqttLink<typeof TO_TSO, typeof TO_BSP>;
  readonly outbox: Outbox;
  readonly board: NoticeBoard;
  readonly balancer: Balancer;
  stop(): Promise<void>;
}

/** The BSP's process: the balancer, with chargers, TSO, ledger and API joined to it over their sockets. */
export function startGateway(given: GatewayOptions): Promise<Gateway> {
  const jobs = new JobWatch(given);
  const { extension } = given;
  const areaOf: OperatorData['areaOf'] = extension ? (id) => extension.areaOf(id, given.areaOf(id)) : given.areaOf;
  const options = { ...given, areaOf, rounds: jobs.rounds, watch: jobs.watch };
  const { bsp, settings, database, ledger, clock, rounds, secrets, logger } = options;
  return Teardown.guard(async (teardown) => {
    const board = await NoticeBoard.open(database, ledger, clock.nowMs());
    teardown.add(addStorageCheck(database, rounds));
    teardown.add(rounds('notices', 5, () => board.tend()));
    // The ledger lives in real time, also when the market is simulated.
    const outbox = new Outbox({ database, ledger, clock: systemClock, secrets, logger });
    teardown.add(() => outbox.stop());
    teardown.add(rounds('outbox', 5, () => outbox.tend()));

    const registry = new ChargerRegistry(database);
    const pool = new Pool({ database, logger, settings, detailsOf: (id) => registry.get(id) }, clock.nowMs());
    const {
      edge,
      urls: ocppUrls,
      deposed,
    } = await startEdge(options, (event) => pool.apply(event, clock.nowMs()), teardown);

    const { broker, signer, tsoKey: peerKey } = options;
    const others = { witness: statementsFromMqtt(() => balancer.witnesses, clock, logger) };
    const link: Gateway['link'] = new MqttLink({
      broker,
      bsp,
      incoming: TO_BSP,
      others,
      signer,
      peerKey,
      clock,
      logger,
    });
    teardown.add(() => link.close());
    const reconciler: Reconciler = new Reconciler({
      ...options,
      outbox,
      writtenAssets: () => balancer.sessionLog.writtenAssets(),
      mend: (difference) => balancer.recorder.mend(difference),
    });
    const shared = {
      ...options,
      pool,
      journal: outbox,
      rulebookAt: board.rulebookAt,
      notices: () => board.notices,
      isReconciling: () => reconciler.isDue,
    };
    const telecontrol = options.iec104 && telecontrolOf(options.iec104, { ...shared, balancer: () => balancer });
    teardown.add(() => telecontrol?.signals.close());
    const folder = options.folder && new FolderChannel({ ...shared, ...options.folder, eics: settings.bidding.eics });
    teardown.add(() => folder?.close());
    const wire = joinHalves<typeof TO_TSO, typeof TO_BSP>(telecontrol?.signals ?? link, folder ?? link);
    const recorded = options.tsoRecorder?.around(wire) ?? wire;
    const channel = telecontrol?.clamp.around(recorded) ?? recorded;
    const balancer: Balancer = new Balancer({ ...shared, edge, channel });
    teardown.add(() => balancer.stop());
    teardown.add(rounds('reconciling', 5, (nowMs) => reconciler.tend(nowMs)));
    const standingWishes = new StandingWishes({ registry, pool, wake: () => balancer.wake() });
    teardown.add(rounds('permissions', 2, (nowMs) => standingWishes.applyChanges(nowMs)));

    const sampleHistory = new SampleHistory(database, balancer.telemetry, settings.keepDays);
    const powerHistory = new PowerHistory(database, settings.keepDays);
    teardown.add(() => powerHistory.stop());
    teardown.add(
      rounds('charts', 30, (nowMs) => {
        powerHistory.note(pool.sessions.values(), nowMs, board.rulebookAt(nowMs).staleMs);
        sampleHistory.tend(nowMs);
      }),
    );

    const earnings = new Earnings(database, ledger, bsp);
    teardown.add(rounds('earnings', 30, (nowMs) => earnings.catchUp(nowMs)));
    teardown.add(addUpkeep({ ...options, history: pool.habits.history, earnings, sessionLog: balancer.sessionLog }));
    const tokens = new Tokens(database);
    const api = new Api(tokens, clock, logger);
    const running = {
      ...shared,
      jobs,
      balancer,
      registry,
      board,
      linkStatus: () => link.status(),
      telecontrol,
      folderStatus: () => folder?.status,
    };
    const alarms = new Alarms(running);
    teardown.add(() => alarms.stop());
    const deps = {
      ...running,
      ...ocppUrls,
      alarms,
      tokens,
      edge,
      earnings,
      standingWishes,
      sampleHistory,
      powerHistory,
    };
    for (const addRoutes of ROUTES) addRoutes(api, deps);
    addAuditRoutes(api, deps, options.audit);
    options.addRoutes(api);
    if (extension) teardown.add(extension.start(deps, api));

    await telecontrol?.signals.open();
    return {
      ...ocppUrls,
      iec104Url: telecontrol?.status().url ?? null,
      deposed,
      ...(await serveApi(api.app, settings.http, teardown)),
      link,
      outbox,
      board,
      balancer,
      stop: () => teardown.run(),
    };
  });
}

async function startEdge(
  options: GatewayOptions,
  onEvent: (event: EdgeEvent) => void,
  teardown: Teardown,
): Promise<{ edge: Edge; urls: Pick<Gateway, 'ocppUrl' | 'ocppTlsUrl'>; deposed: Promise<Error> }> {
  const { edgeKey, settings } = options;
  if (edgeKey === null) {
    const edge = new CentralSystem({ ...options, settings: settings.ocpp, onEvent });
    teardown.add(() => edge.close());
    return { edge, urls: await edge.listen(), deposed: new Promise(() => {}) };
  }
  const edge = new RemoteEdges({ ...options, edgeKey, onEvent });
  teardown.add(() => edge.close());
  await edge.claim();
  return { edge, urls: { ocppUrl: null, ocppTlsUrl: null }, deposed: edge.deposed };
}
