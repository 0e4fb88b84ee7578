import { join } from 'node:path';
import type { RecordKind } from '../../chaincode/contract/records.js';
import { TSO_NAME } from '../../chaincode/contract/register.js';
import { MINUTE_MS } from '../../chaincode/rules/units.js';
import { countRecords, judgedIsps } from '../audit/isp-summary.js';
import type { Gateway } from '../bsp/gateway.js';
import { Fleet, type FleetOptions, type FleetReport } from '../chargepoint/fleet.js';
import type { Config, LedgerKind } from '../deployment/config.js';
import { initialise, requireUnusedFolder } from '../deployment/init.js';
import { openLedger, withLedger } from '../deployment/party.js';
import { registerSimulatedChargers } from '../deployment/registry.js';
import { runGateway, runTsoSimulator } from '../deployment/services.js';
import { enrolSimulatedWitness } from '../deployment/simulated-witness.js';
import { type Ledger, submitNow } from '../ledger/ledger.js';
import type { Outbox } from '../ledger/outbox.js';
import { createLogger } from '../runtime/logger.js';
import { systemSecrets } from '../runtime/random.js';
import { clockRounds } from '../runtime/rounds.js';
import { type Host, Teardown } from '../runtime/service.js';
import { SimulatedClock } from '../runtime/simulated-clock.js';
import { waitUntil } from '../runtime/wait.js';
import type { TsoSimulator } from '../tso-sim/simulator.js';
import type { TsoEvent } from '../tso-sim/tso.js';
import { DEMO_RATE_BP_PER_MIN, type DemoFault, type DemoFigures, shortcomingsOf } from './demo-terms.js';
import type { Scenario } from './scenario.js';

const LINK_TIMEOUT_MS = 30_000;
const LEDGER_TIMEOUT_MS = 10 * MINUTE_MS;

/** Free ports, and as few meter messages as the response time allows: they are most of the demo's work. */
const SETTINGS = {
  mqtt: { port: 0 },
  gateway: {
    ocpp: { port: 0, meterIntervalS: 12, idleMeterIntervalS: 60 },
    http: { port: 0 },
    bidding: { rateBpPerMin: DEMO_RATE_BP_PER_MIN },
    billing: { energyCentsPerMWh: 25_000, feeCentsPerHour: 2 },
  },
};

export interface DemoOptions {
  readonly dir: string;
  readonly scenario: Scenario;
  readonly ledger: LedgerKind;
  readonly onStep: (step: string) => void;
  readonly fleet: Pick<FleetOptions, 'ocpp' | 'misbehavingShare'>;
  readonly fault?: DemoFault;
  readonly onTsoEvent?: (event: TsoEvent) => void;
  /** Called at every simulated minute; the clock waits for it. */
  readonly onMinute?: (nowMs: number, fleet: Fleet) => void | Promise<void>;
}

export interface DemoResult extends DemoFigures, Pick<FleetReport, 'departed' | 'earlyLeavers'> {
  readonly ledger: LedgerKind;
  readonly passed: boolean;
  readonly shortcomings: readonly string[];
  readonly commands: number;
  readonly records: Readonly<Record<RecordKind, number>>;
}

/** Runs gateway, TSO and fleet over real sockets on a simulated clock, then reads the result as an auditor. */
export function runDemo(options: DemoOptions): Promise<DemoResult> {
  const { dir, scenario } = options;
  return Teardown.around(async (teardown) => {
    requireUnusedFolder(dir);
    if (options.ledger === 'fabric')
      await (await import('./own-network.js')).startOwnNetwork(dir, teardown, options.onStep);
    const { rulebook } = scenario;
    const { config } = await initialise({
      dir,
      rulebook,
      ledger: options.ledger,
      secrets: systemSecrets,
      settings: SETTINGS,
    });
    const ledger = await openLedger(dir, config, 'auditor');
    teardown.add(() => ledger.close());
    const { fleet, ...market } = await runMarket(options, config, ledger);
    const figures = { ...market, isps: await judgedIsps(ledger), driversShort: fleet.driversShort };
    const shortcomings = shortcomingsOf(figures);
    return {
      ledger: config.ledger.kind,
      passed: shortcomings.length === 0,
      shortcomings,
      ...figures,
      departed: fleet.departed,
      earlyLeavers: fleet.earlyLeavers,
      records: await countRecords(ledger),
    };
  });
}

interface MarketRun {
  readonly fleet: FleetReport;
  readonly peakUpW: number;
  readonly peakDownW: number;
  readonly commands: number;
}

function runMarket(
  { dir, scenario, fleet: fleetOptions, fault, onTsoEvent, onMinute }: DemoOptions,
  config: Config,
  auditor: Ledger,
): Promise<MarketRun> {
  const { stretch, rulebook } = scenario;
  const clock = new SimulatedClock(scenario.startMs);
  const logger = createLogger(clock, 'info', join(dir, 'demo.log'));
  const hostOf = (party: string): Host => ({
    clock,
    rounds: clockRounds(clock),
    secrets: systemSecrets,
    logger: logger.child({ party }),
  });
  const peaks = { peakUpW: 0, peakDownW: 0 };
  const onEvent = (event: TsoEvent): void => {
    if (event.type === 'answer') {
      peaks.peakUpW = Math.max(peaks.peakUpW, event.setpointW);
      peaks.peakDownW = Math.max(peaks.peakDownW, -event.setpointW);
    }
    onTsoEvent?.(event);
  };

  return Teardown.around(async (teardown) => {
    let fleet: Fleet | undefined;
    // Stopped last, so that the gateway can still release it.
    teardown.add(() => fleet?.stop());
    const witness = await enrolSimulatedWitness(dir, config, systemSecrets, clock.nowMs());
    const gateway = await runGateway({ dir, config, teardown, host: hostOf('bsp') });
    const tso = await runTsoSimulator({ dir, config, teardown, host: hostOf('tso') }, { ...scenario, onEvent });
    await Promise.all([gateway.link.ready, tso.link.ready]);
    const sites = registerSimulatedChargers(dir, scenario.chargers, systemSecrets).map((charger, index) => ({
      ...charger,
      ...scenario.siteOf(index),
    }));
    fleet = new Fleet({
      ...hostOf('fleet'),
      ...fleetOptions,
      ocppUrl: gateway.ocppUrl,
      apiUrl: gateway.httpUrl,
      sites,
      witness,
      seed: scenario.seed,
    });

    const linkSettled = (): Promise<void> =>
      waitUntil(() => isLinkIdle(gateway, tso), LINK_TIMEOUT_MS, 'an MQTT message');
    for (let tMs = scenario.startMs; tMs <= stretch.endMs; tMs += MINUTE_MS) {
      await clock.runUntil(tMs, linkSettled);
      if (fault === 'under-deliver' && tMs === stretch.startMs) fleet.underDeliver();
      if (tMs === stretch.startMs) await restrictOneArea(dir, gateway, tMs);
      await onMinute?.(tMs, fleet);
    }
    await clock.runUntil(stretch.endMs + 2 * rulebook.sampleMs, linkSettled);
    await Promise.all([seenBy(auditor, config.bsp, gateway.outbox), seenBy(auditor, TSO_NAME, tso.outbox)]);
    return { fleet: fleet.report(), ...peaks, commands: gateway.balancer.commandsSent };
  });
}

/** The DSO takes ten chargers out for five minutes in mid-activation, and the gateway must make up for them. */
async function restrictOneArea(dir: string, { board }: Gateway, nowMs: number): Promise<void> {
  const period = { issuedMs: nowMs, fromMs: nowMs + 4 * MINUTE_MS, untilMs: nowMs + 9 * MINUTE_MS };
  const restriction = {
    id: 'demo',
    area: 'sim-1',
    direction: 'both',
    capW: 0,
    reason: 'cable works',
    ...period,
  } as const;
  await withLedger(dir, 'dso', (dso) => submitNow(dso, systemSecrets, 'restrict', restriction));
  const hasHeard = (): Promise<boolean> => board.refresh().then(() => board.notices.restrictions.length > 0);
  await waitUntil(hasHeard, LEDGER_TIMEOUT_MS, 'the ledger', 50);
}

function isLinkIdle(gateway: Gateway, tso: TsoSimulator): boolean {
  const [atBsp, atTso] = [gateway.link.status(), tso.link.status()];
  return atBsp.sent === atTso.received && atTso.sent === atBsp.received;
}

/** Waits until the party has written everything, and the auditor's own peer has it too. */
async function seenBy(auditor: Ledger, party: string, outbox: Outbox): Promise<void> {
  const isSeen = async (): Promise<boolean> => {
    const id = outbox.lastAppliedId();
    return (
      outbox.status().pending === 0 && (id === undefined || (await auditor.query('getReceipt', { party, id })) !== null)
    );
  };
  await waitUntil(isSeen, LEDGER_TIMEOUT_MS, 'the ledger', 50);
}
