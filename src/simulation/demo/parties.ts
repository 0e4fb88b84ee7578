import { join } from 'node:path';
import type { Extension } from '../../bsp/extension.js';
import type { Gateway } from '../../bsp/gateway.js';
import { Fleet, type FleetOptions } from '../../chargepoint/fleet.js';
import type { Config, LedgerKind } from '../../deployment/config.js';
import { readEndpoints } from '../../deployment/endpoints.js';
import { type FirstTokens, initialise, requireUnusedFolder } from '../../deployment/init.js';
import { openLedger } from '../../deployment/party.js';
import { registerSimulatedChargers } from '../../deployment/registry.js';
import { type Deployment, runGateway, runTsoSimulator } from '../../deployment/services.js';
import { enrolSimulatedWitness } from '../../deployment/simulated-witness.js';
import type { Ledger } from '../../ledger/ledger.js';
import { LOOPBACK, requireFreePort } from '../../runtime/listen.js';
import { createLogger } from '../../runtime/logger.js';
import { systemSecrets } from '../../runtime/random.js';
import { clockRounds } from '../../runtime/rounds.js';
import type { Host, Teardown } from '../../runtime/service.js';
import { SimulatedClock } from '../../runtime/simulated-clock.js';
import { waitUntil } from '../../runtime/wait.js';
import type { TsoSimulator } from '../../tso-sim/simulator.js';
import type { TsoEvent } from '../../tso-sim/tso.js';
import type { Scenario } from './scenario.js';

const LINK_TIMEOUT_MS = 30_000;

export interface PartiesOptions extends Pick<Deployment, 'dir' | 'throughFaults' | 'addDemoRoutes'> {
  readonly scenario: Scenario;
  readonly ledger: LedgerKind;
  readonly fleet: Pick<FleetOptions, 'ocpp' | 'misbehavingShare'>;
  readonly httpPort?: number;
  /** Called once the folder and its chargers exist, before the gateway starts. */
  readonly extend?: (deployment: Deployment) => Promise<Extension>;
  readonly onStep: (step: string) => void;
  readonly onTsoEvent?: (event: TsoEvent) => void;
}

/** Gateway, TSO, fleet, broker and ledger, over real sockets and on one simulated clock. */
export interface Parties {
  readonly config: Config;
  readonly tokens: FirstTokens;
  readonly clock: SimulatedClock;
  readonly gateway: Gateway;
  readonly tso: TsoSimulator;
  readonly fleet: Fleet;
  readonly auditor: Ledger;
  readonly driverTokens: readonly string[];
  runUntil(tMs: number): Promise<void>;
}

/** Free ports, and as few meter messages as the response time allows: they are most of a demo's work. */
function settingsOf({ httpPort = 0, scenario, fleet }: PartiesOptions): object {
  // The simulated clock stands still while a call waits, and some misbehaving chargers leave calls unanswered.
  const callTimeoutMs = fleet.misbehavingShare ? 2_000 : undefined;
  const gateway = {
    ocpp: { port: 0, meterIntervalS: 12, idleMeterIntervalS: 60, callTimeoutMs },
    http: { port: httpPort },
    bidding: scenario.bidding,
    billing: { energyCentsPerMWh: 25_000, feeCentsPerHour: 2 },
  };
  return { mqtt: { port: 0 }, gateway };
}

export async function startParties(options: PartiesOptions, teardown: Teardown): Promise<Parties> {
  const { dir, scenario, ledger, onStep, onTsoEvent: onEvent } = options;
  const secrets = systemSecrets;
  requireUnusedFolder(dir);
  // Before any file is written, so that the same folder serves for another try.
  await requireFreePort({ host: LOOPBACK, port: options.httpPort ?? 0 }, '--http-port');
  if (ledger === 'fabric') await (await import('./own-network.js')).startOwnNetwork(dir, teardown, onStep);
  const { config, ...tokens } = await initialise({
    dir,
    ledger,
    secrets,
    rulebook: scenario.rulebook,
    settings: settingsOf(options),
  });
  const auditor = await openLedger(dir, config, 'auditor');
  teardown.add(() => auditor.close());

  const clock = new SimulatedClock(scenario.startMs);
  const logger = createLogger(clock, 'info', { file: join(dir, 'demo.log') });
  const hostOf = (party: string): Host => ({
    clock,
    rounds: clockRounds(clock),
    secrets,
    logger: logger.child({ party }),
  });
  let fleet: Fleet | undefined;
  // Stopped last, so that the gateway can still release it.
  teardown.add(() => fleet?.stop());
  const witness = await enrolSimulatedWitness(dir, config, secrets, clock.nowMs());
  const sites = registerSimulatedChargers(dir, scenario, secrets);
  const extension = await options.extend?.({ dir, config, teardown, host: hostOf('extension') });
  const gateway = await runGateway({ ...options, config, teardown, extension, host: hostOf('bsp') });
  const tso = await runTsoSimulator(
    { ...options, config, teardown, host: hostOf('tso') },
    { ...scenario, callsAllBids: true, onEvent },
  );
  await Promise.all([gateway.link.ready, tso.link.ready]);
  fleet = new Fleet({
    ...hostOf('fleet'),
    ...options.fleet,
    ocppUrl: readEndpoints(dir, config).ocppUrl,
    apiUrl: gateway.httpUrl,
    sites,
    witness,
    seed: scenario.seed,
  });

  const isLinkIdle = (): boolean => {
    const [atBsp, atTso] = [gateway.link.status(), tso.link.status()];
    return atBsp.sent === atTso.received && atTso.sent === atBsp.received;
  };
  const runUntil = (tMs: number): Promise<void> =>
    clock.runUntil(tMs, () => waitUntil(isLinkIdle, LINK_TIMEOUT_MS, 'an MQTT message'));
  return {
    config,
    tokens,
    clock,
    gateway,
    tso,
    fleet,
    auditor,
    driverTokens: sites.map(({ driverToken }) => driverToken),
    runUntil,
  };
}
