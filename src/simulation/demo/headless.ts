import { TSO_NAME } from '../../../chaincode/contract/1-parties/register.js';
import type { RecordKind } from '../../../chaincode/contract/core/records.js';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { countRecords, judgedIsps } from '../../audit/isp-summary.js';
import type { Gateway } from '../../bsp/gateway.js';
import type { Fleet, FleetReport } from '../../chargepoint/fleet.js';
import type { LedgerKind } from '../../deployment/config.js';
import { withLedger } from '../../deployment/party.js';
import { type Ledger, submitNow } from '../../ledger/ledger.js';
import type { Outbox } from '../../ledger/outbox.js';
import { systemSecrets } from '../../runtime/random.js';
import { Teardown } from '../../runtime/service.js';
import { waitUntil } from '../../runtime/wait.js';
import type { TsoEvent } from '../../tso-sim/tso.js';
import { type PartiesOptions, startParties } from './parties.js';
import { type DemoFault, type DemoFigures, shortcomingsOf } from './terms.js';

const LEDGER_TIMEOUT_MS = 10 * MINUTE_MS;

export interface DemoOptions extends PartiesOptions {
  readonly fault?: DemoFault;
  /** Called at every simulated minute; the clock waits for it. */
  readonly onMinute?: (nowMs: number, fleet: Fleet) => void | Promise<void>;
}

export interface DemoResult
  extends DemoFigures,
    Pick<FleetReport, 'departed' | 'earlyLeavers' | 'neededWh' | 'missedWh' | 'dischargedWh'> {
  /** The most that the pool as a whole gave to the grid, as the TSO heard it. */
  readonly peakFeedInW: number;
  readonly ledger: LedgerKind;
  readonly passed: boolean;
  readonly shortcomings: readonly string[];
  readonly commands: number;
  readonly records: Readonly<Record<RecordKind, number>>;
}

/** Runs the scenario to its end as fast as it goes, then reads the result as an auditor. */
export function runDemo(options: DemoOptions): Promise<DemoResult> {
  const { dir, scenario, fault, onMinute } = options;
  const { activated, rulebook } = scenario;
  const peaks = { peakUpW: 0, peakDownW: 0, peakFeedInW: 0 };
  const onTsoEvent = (event: TsoEvent): void => {
    if (event.type === 'answer') {
      peaks.peakUpW = Math.max(peaks.peakUpW, event.setpointW);
      peaks.peakDownW = Math.max(peaks.peakDownW, -event.setpointW);
      peaks.peakFeedInW = Math.max(peaks.peakFeedInW, event.measurement.poolW ?? 0);
    }
    options.onTsoEvent?.(event);
  };
  return Teardown.around(async (teardown) => {
    const { config, gateway, tso, fleet, auditor, runUntil } = await startParties({ ...options, onTsoEvent }, teardown);
    for (let tMs = scenario.startMs; tMs <= activated.endMs; tMs += MINUTE_MS) {
      await runUntil(tMs);
      if (fault === 'under-deliver' && tMs === activated.startMs) fleet.underDeliver();
      if (tMs === activated.startMs) await restrictOneArea(dir, gateway, tMs);
      await onMinute?.(tMs, fleet);
    }
    await runUntil(activated.endMs + 2 * rulebook.sampleMs);
    await Promise.all([seenBy(auditor, config.bsp, gateway.outbox), seenBy(auditor, TSO_NAME, tso.outbox)]);

    const report = fleet.report();
    const {
      driversShort,
      shortUnderLateLimit,
      carsBelowLowest,
      departed,
      earlyLeavers,
      neededWh,
      missedWh,
      dischargedWh,
    } = report;
    const figures = { ...peaks, isps: await judgedIsps(auditor), driversShort, shortUnderLateLimit, carsBelowLowest };
    const shortcomings = shortcomingsOf(figures);
    const counts = {
      commands: gateway.balancer.commandsSent,
      departed,
      earlyLeavers,
      neededWh,
      missedWh,
      dischargedWh,
      records: await countRecords(auditor),
    };
    return { ledger: config.ledger.kind, passed: shortcomings.length === 0, shortcomings, ...figures, ...counts };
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

/** Waits until the party has written everything, and the auditor's own peer has it too. */
export async function seenBy(auditor: Ledger, party: string, outbox: Outbox): Promise<void> {
  const isSeen = async (): Promise<boolean> => {
    const id = outbox.lastAppliedId();
    return (
      outbox.status().pending === 0 && (id === undefined || (await auditor.query('getReceipt', { party, id })) !== null)
    );
  };
  await waitUntil(isSeen, LEDGER_TIMEOUT_MS, 'the ledger', 50);
}
