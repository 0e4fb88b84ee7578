import { existsSync } from 'node:fs';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { type Account, accountOf } from '../../audit/account.js';
import { type LedgerReader, unlessLedgersFault } from '../../ledger/ledger.js';
import { type Cancel, onGrid } from '../../runtime/clock.js';
import type { JobWatch } from '../../runtime/job-watch.js';
import type { Logger } from '../../runtime/logger.js';
import { type GatewayState, relayedChargers, type StateDeps, stateOf } from '../gateway-state.js';
import type { GatewaySettings } from '../settings.js';
import type { Iec104Options } from '../tso/telecontrol.js';
import { AlarmLog } from './alarm-log.js';
import { outageCause, unbootedCause } from './back-offices.js';
import { conditionsOf } from './conditions.js';
import { certificateCauses, stalledJobs } from './machinery.js';
import { collapseOfBids, ispCauses } from './outcomes.js';
import { Webhook } from './webhook.js';

const CHECK_MS = 10_000;
/** After a start the broker is yet to be dialled, and the chargers have yet to report. */
const SETTLING_MS = 30_000;

export interface AlarmsDeps extends StateDeps {
  readonly settings: GatewaySettings;
  readonly iec104: Iec104Options | null;
  readonly ledger: LedgerReader;
  readonly jobs: JobWatch;
  readonly logger: Logger;
}

/** Looks for what needs the operator, whether or not anybody asks. */
export class Alarms {
  readonly log: AlarmLog;
  /** The last day's ISPs, as the ledger last gave them. */
  account: Account | null = null;
  private readonly webhook: Webhook | null;
  private readonly cancels: Cancel[];
  private isStopped = false;

  constructor(private readonly deps: AlarmsDeps) {
    const { bsp, settings, database, jobs, clock, logger } = deps;
    const { webhookUrl } = settings.alarms;
    this.log = new AlarmLog(database, logger, webhookUrl !== null);
    this.webhook = webhookUrl === null ? null : new Webhook(webhookUrl, bsp, this.log);
    const startedMs = clock.elapsedMs();
    const [checkTurn, webhookTurn] = [jobs.watch('alarms', () => CHECK_MS), jobs.watch('webhook', () => CHECK_MS)];
    // Not among the rounds, since it must tell when those stop.
    const tick = (): void => {
      checkTurn(() => clock.elapsedMs() - startedMs >= SETTLING_MS && this.check());
      webhookTurn(() => this.webhook?.tend());
    };
    this.cancels = [
      onGrid(clock, () => CHECK_MS, tick),
      jobs.rounds('outcomes', 30, (nowMs) => this.checkOutcomes(nowMs)),
    ];
  }

  /** Brings the alarms of the present state up to date, and gives that state. */
  check(): GatewayState {
    const { pool, balancer, jobs, rulebookAt, clock } = this.deps;
    const nowMs = clock.nowMs();
    try {
      const stranded = [...new Set(pool.troubles(nowMs).map(({ charger }) => charger.id))];
      const relayed = relayedChargers(this.deps);
      const state = stateOf(this.deps, relayed);
      const outage = outageCause(relayed, {
        sessions: pool.sessions.values(),
        isPowerKnown: state.pool.poolW !== null,
        maxStaleBp: rulebookAt(nowMs).maxStaleBp,
      });
      const { samplesOutOfBand } = balancer.telemetry;
      const findings = { samplesOutOfBand, stranded, isPoolCutOff: outage?.severity === 'critical' };
      const causes = [outage, unbootedCause(relayed, nowMs), ...conditionsOf(state, findings)];
      this.log.update(
        'conditions',
        causes.filter((cause) => cause !== null),
        nowMs,
      );
      return state;
    } finally {
      this.log.update('machinery', [...stalledJobs(jobs.report()), ...(this.webhook?.causes() ?? [])], nowMs);
    }
  }

  stop(): void {
    this.isStopped = true;
    for (const cancel of this.cancels) cancel();
    this.webhook?.stop();
  }

  private async checkOutcomes(nowMs: number): Promise<void> {
    const { bsp, settings, iec104, ledger, balancer, rulebookAt } = this.deps;
    const calendar = { rulebookAt, nowMs, zone: settings.planning.zone };
    const fromMs = Math.max(0, nowMs - DAY_MS);
    const { remoteEdges, ocpp, http } = settings;
    const { certificate } = ocpp.upstream;
    // An edge in another process may have its files on another machine.
    const upstream = certificate && (!remoteEdges || existsSync(certificate.certFile)) ? certificate : null;
    const renewable = { ocpp: remoteEdges ? null : ocpp.tls, http: http.tls, upstream };
    this.log.update(
      'certificates',
      [
        ...certificateCauses(renewable, nowMs),
        ...certificateCauses({ iec104: iec104?.settings.tls ?? null }, nowMs, 'Then restart the gateway.'),
      ],
      nowMs,
    );
    const collapse = collapseOfBids((startMs) => balancer.bids.largestSizeW(startMs), fromMs, calendar);
    this.log.update('bids', collapse, nowMs);
    const account = await accountOf(ledger, { bsp, fromMs }).catch(unlessLedgersFault);
    if (!account || this.isStopped) return;
    this.account = account;
    this.log.update('isps', ispCauses(account, calendar), nowMs, fromMs);
  }
}
