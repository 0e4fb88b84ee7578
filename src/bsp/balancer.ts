import type { Notices } from '../../chaincode/contract/6-querying/notices.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import type { JudgedSample } from '../../chaincode/rules/verifier.js';
import type { RulebookAt } from '../ledger/notice-board.js';
import type { Journal } from '../ledger/outbox.js';
import type { BspChannel, Measurement, PricesMessage, SetpointMessage } from '../market/messages.js';
import { type Cancel, type Clock, onGrid } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import { Documents } from '../runtime/documents.js';
import type { Watch } from '../runtime/job-watch.js';
import type { Logger } from '../runtime/logger.js';
import type { Secrets } from '../runtime/random.js';
import type { Rounds } from '../runtime/rounds.js';
import { Awards } from './capacity/awards.js';
import { ROOM_KEPT_MS } from './capacity/keep-room.js';
import { Obligations } from './capacity/obligations.js';
import { CapacitySeller } from './capacity/seller.js';
import { type Controller, controlStep } from './control/control-step.js';
import type { Command } from './control/vehicle.js';
import { type Duty, dutyAt } from './duty.js';
import type { Edge } from './edge.js';
import type { OperatorData } from './operator-data.js';
import { dischargePriceCentsPerMWh } from './planning/discharge-bid.js';
import { PLANS } from './planning/plans/index.js';
import type { Members } from './pool/membership.js';
import { Planner } from './pool/planner.js';
import type { Pool } from './pool/pool.js';
import { Restrictions } from './pool/restrictions.js';
import type { Expected } from './pool/session.js';
import { TRIAL_MS } from './pool/trials/trials.js';
import { Recorder } from './recording/recorder.js';
import { SessionLog } from './recording/session-log.js';
import { logTariff } from './recording/tariff.js';
import { Telemetry } from './recording/telemetry.js';
import { WitnessDesk } from './recording/witness-desk.js';
import { Rehearsals } from './rehearsal/rehearsals.js';
import type { GatewaySettings } from './settings.js';
import { WindowWriter } from './storage/window-writer.js';
import { Bidder } from './tso/bidder.js';
import { Bids } from './tso/bids.js';
import { BID_NEAR_MS, GoalSetter } from './tso/goal-setter.js';
import { References } from './tso/references.js';
import { SetpointFollower } from './tso/setpoint-follower.js';

/** With more records than this waiting for the ledger, about two days' worth, no new bids are placed. */
const MAX_BACKLOG = 20_000;

/** For the price of a discharge, where the gateway has none of energy. */
const ASSUMED_CENTS_PER_MWH = 10_000;

export interface BalancerDeps extends OperatorData {
  /** For a study of another controller. */
  readonly controller?: Controller;
  readonly bsp: string;
  readonly settings: GatewaySettings;
  readonly pool: Pool;
  readonly edge: Edge;
  readonly channel: BspChannel;
  readonly journal: Journal;
  readonly database: Database;
  readonly rulebookAt: RulebookAt;
  readonly notices: () => Omit<Notices, 'rulebooks'>;
  /** While it holds, the ledger may refuse every window, so nothing more is sold. */
  readonly isReconciling?: () => boolean;
  readonly tsoSealKey: string;
  readonly clock: Clock;
  readonly rounds: Rounds;
  readonly watch: Watch;
  readonly secrets: Secrets;
  readonly logger: Logger;
}

/** The gateway without its sockets: it samples, answers, controls, bids and records, each at its time. */
export class Balancer {
  readonly awards: Awards;
  readonly seller: CapacitySeller | null;
  readonly bids: Bids;
  readonly bidder: Bidder;
  readonly follower: SetpointFollower;
  readonly restrictions: Restrictions;
  readonly recorder: Recorder;
  readonly sessionLog: SessionLog;
  readonly witnesses: WitnessDesk;
  readonly telemetry: Telemetry;
  readonly planner: Planner;
  readonly rehearsals: Rehearsals;
  isReleased: boolean;
  lastMeasurement: Measurement | null = null;
  lastPrices: PricesMessage | null = null;
  commandsSent = 0;
  private readonly switches: Documents<boolean | number>;
  private readonly goalSetter: GoalSetter;
  private readonly references: References;
  private readonly cancels: Cancel[];
  private readonly windows: WindowWriter;
  private isStopped = false;

  constructor(private readonly deps: BalancerDeps) {
    const { settings, pool, channel, journal, database, rulebookAt, clock, rounds, watch, secrets, logger } = deps;
    this.awards = new Awards(deps);
    this.seller = settings.capacity ? new CapacitySeller({ ...deps, awards: this.awards }, settings.capacity) : null;
    this.bids = new Bids(deps);
    this.references = new References(pool.habits.history);
    this.restrictions = new Restrictions(pool);
    this.bidder = new Bidder({
      ...deps,
      bids: this.bids,
      restrictions: this.restrictions,
      settings: settings.bidding,
      obligations: new Obligations({ ...deps, awards: this.awards, bids: this.bids }),
      dischargeCostAt: (ispStartMs) => this.dischargeCostAt(ispStartMs),
    });
    this.planner = new Planner({ plan: PLANS[settings.planning.plan], areaOf: deps.areaOf });
    this.follower = new SetpointFollower(database, this.bids, settings.silenceHoldS * 1_000, logger);
    this.sessionLog = new SessionLog(database, journal, secrets);
    this.witnesses = new WitnessDesk({ ...deps, log: this.sessionLog });
    this.recorder = new Recorder({ ...deps, log: this.sessionLog, witnesses: this.witnesses });
    const { bids, follower, references, restrictions, recorder } = this;
    this.goalSetter = new GoalSetter({
      bids,
      bidder: this.bidder,
      follower,
      references,
      restrictions,
      originW: recorder.originW,
    });
    this.rehearsals = new Rehearsals({
      ...deps,
      bids,
      bidder: this.bidder,
      follower,
      soldUntilMs: (fromMs, untilMs) => this.awards.soldUntilMs(fromMs, untilMs),
      isReleased: () => this.isReleased,
      poolW: () => this.lastMeasurement?.poolW ?? null,
    });
    this.telemetry = new Telemetry(database);
    this.switches = new Documents(database, 'switches');
    this.isReleased = this.switches.get('released') === true;
    pool.changeStandards({ isReleased: this.isReleased });
    logTariff(database, journal, settings.billing, clock.nowMs());
    channel.listen({
      acknowledgement: (message) => this.bids.acknowledged(message),
      acknowledgementDocument: ({ document }) => this.bids.acknowledgedByDocument(document),
      capacityResults: ({ results }) => {
        for (const result of results) if (this.awards.answered(result, clock.nowMs())) this.bidder.resizeSoon();
      },
      setpoint: (message) => this.onSetpoint(message),
      prices: (message) => {
        this.lastPrices = message;
      },
    });
    const sampleTurn = watch('samples', () => rulebookAt(clock.nowMs()).sampleMs);
    this.windows = new WindowWriter({ ...deps, recorder, telemetry: this.telemetry, follower, bids });
    this.cancels = [
      onGrid(
        clock,
        (tMs) => rulebookAt(tMs).sampleMs,
        (tMs) => sampleTurn(() => this.onSample(tMs)),
      ),
      () => this.windows.cancel(),
      rounds('sessions', 30, (nowMs) => {
        pool.endAbandoned(nowMs);
        for (const { charger, trouble } of pool.troubles(nowMs))
          pool.report(charger, `has a car in need of help. ${trouble.slice(0, -1)}`, nowMs);
      }),
      rounds('bids', 5, (nowMs) => this.onBidRound(nowMs)),
      rounds('statements', 5, (nowMs) => this.carryStatements(nowMs)),
    ];
  }

  get isReconciling(): boolean {
    return this.deps.isReconciling?.() ?? false;
  }

  /** A control step outside the fixed tick, for news that should not wait. */
  wake(): void {
    const { pool, rulebookAt, clock } = this.deps;
    const rulebook = rulebookAt(clock.nowMs());
    this.control(this.duty(), pool.members(this.recorder.lastSampleMs, clock.nowMs(), rulebook.staleMs), rulebook);
  }

  /** Lets every vehicle charge freely and withdraws the bids whose gate is open, until it is undone. */
  setReleased(isReleased: boolean): void {
    const { pool, database, clock } = this.deps;
    this.isReleased = isReleased;
    pool.changeStandards({ isReleased });
    this.wake();
    database.eventually(() => this.switches.put('released', isReleased));
    if (isReleased) this.bidder.withdrawAll(clock.nowMs(), 'The operator released the fleet.');
    else this.bidder.resizeSoon();
  }

  /** Releases every vehicle, and stores all that a restart needs. */
  stop(): void {
    this.isStopped = true;
    this.rehearsals.abort('the gateway was stopped');
    for (const cancel of this.cancels) cancel();
    for (const { commanded, expected: vehicle } of this.deps.pool.sessions.values()) {
      if (commanded.limit) this.send({ vehicle, level: null, untilMs: 0, reason: 'release' });
    }
    this.windows.writeNow();
  }

  private onSetpoint(message: SetpointMessage): void {
    const { rulebookAt, clock } = this.deps;
    if (!this.follower.receive(message, rulebookAt(message.tMs), clock.nowMs())) return;
    this.recorder.noteSetpoint(message.tMs, message.setpointW);
    this.wake();
  }

  private onSample(tMs: number): void {
    const { pool, edge, rulebookAt, clock } = this.deps;
    const rulebook = rulebookAt(tMs);
    this.windows.beforeSample(tMs, rulebook);
    // After a quick restart, or when the system clock was set back, this time is on record already.
    if (tMs <= this.recorder.lastSampleMs) {
      this.wake();
      if (this.isBehindRecords(tMs))
        throw new Error(
          `the clock was set back, and samples are on record until ${new Date(this.recorder.lastSampleMs).toISOString()}`,
        );
      return;
    }

    if (this.restrictions.update(this.deps.notices().restrictions, tMs)) this.bidder.resizeSoon();
    this.sessionLog.setPrice(this.energyCentsPerMWh(tMs), (id) => pool.upToDate(pool.sessions.get(id)));
    const members = pool.members(tMs, clock.nowMs(), rulebook.staleMs);
    this.plan(members, tMs, rulebook);
    const judged = this.measure(members, tMs, rulebook);

    const duty = this.duty();
    this.tendChargers(duty, members, rulebook);
    this.control(duty, members, rulebook);
    if (pool.store.isUrgent) this.storeVerdicts();
    edge.setIdle(judged === null && !duty.needsFastMeters(tMs, rulebook));
    this.windows.afterSample(tMs, rulebook);
  }

  private plan(members: Members, tMs: number, { ispMs }: Rulebook): void {
    const { pool, settings, clock } = this.deps;
    const isRoomSold = this.awards.soldUntilMs(tMs, tMs + ROOM_KEPT_MS) !== null;
    this.planner.update(pool.sessions, members.active, clock.nowMs(), {
      ispMs,
      isRoomSold,
      isRoomWanted: isRoomSold || this.bidder.wantsRoom(tMs),
      isCrowded: this.bidder.isCrowded,
      dischargeTerms: settings.billing.discharge,
    });
  }

  /** Records the sample and tells the TSO and a rehearsal of it. Gives its judgement, or null outside an activation. */
  private measure(members: Members, tMs: number, rulebook: Rulebook): JudgedSample | null {
    const { channel, rulebookAt } = this.deps;
    const { poolW, joinedW, commitment } = this.recorder.sample(tMs, rulebook);
    const judged = this.follower.sample(
      { tMs, poolW, joinedW, referenceW: this.references.at(tMs), mayBeP0: true },
      rulebook,
    );
    this.telemetry.note(tMs, poolW, judged);
    if (judged === null) this.recorder.markOrigins();
    const isForecast = rulebookAt(tMs + BID_NEAR_MS).baseline === 'forecast';
    const reference = isForecast
      ? this.references.declare(members.active, rulebook, tMs, this.goalSetter.forecastStepW(tMs, rulebook))
      : undefined;
    this.lastMeasurement = { tMs, poolW, deltaW: judged ? judged.deltaW : 0, commitment, joinedW, reference };
    channel.send('measurement', this.lastMeasurement);
    this.rehearsals.sample(tMs, poolW, rulebook);
    return judged;
  }

  private duty(): Duty {
    return dutyAt(this.deps.clock.nowMs(), this.goalSetter, this.rehearsals);
  }

  /** Before the control step, so that the others make up for a trial's move at once. */
  private tendChargers(duty: Duty, members: Members, rulebook: Rulebook): void {
    const { pool, edge, clock } = this.deps;
    const nowMs = clock.nowMs();
    const roomW = this.isReleased ? 0 : duty.trialRoomW(members.active.length, rulebook, nowMs);
    for (const { chargerId } of pool.trials.startDue(roomW, nowMs))
      void edge.ask({ type: 'fast-meter', chargerId, untilMs: nowMs + TRIAL_MS });
    for (const command of pool.trials.step(nowMs)) {
      this.send(command);
      pool.intake.reassess(command.vehicle.session, nowMs);
    }
    for (const request of pool.takeRequests(nowMs)) void edge.ask(request);
  }

  private storeVerdicts(): void {
    const { pool, database } = this.deps;
    database.eventually(() => pool.store.save());
    pool.store.saved();
  }

  private carryStatements(nowMs: number): void {
    // The desk reads from the disk which windows have been written.
    this.deps.database.flush();
    this.witnesses.carry(this.recorder.openWindowMs ?? Math.min(nowMs, this.recorder.lastSampleMs + 1));
  }

  /** By more than a restart within the window that was written last. */
  private isBehindRecords(nowMs: number): boolean {
    return this.recorder.lastSampleMs - nowMs > this.deps.rulebookAt(nowMs).windowMs;
  }

  private energyCentsPerMWh(tMs: number): number {
    const { settings, areaOf } = this.deps;
    return settings.billing.energyCentsPerMWh ?? Math.round(areaOf(null).priceCentsPerMWh(tMs));
  }

  private dischargeCostAt(tMs: number): number {
    const { settings, areaOf } = this.deps;
    const isPriced = settings.billing.energyCentsPerMWh !== null || areaOf(null).isPriced;
    return dischargePriceCentsPerMWh(isPriced ? this.energyCentsPerMWh(tMs) : ASSUMED_CENTS_PER_MWH, settings.billing);
  }

  private control(duty: Duty, members: Members, rulebook: Rulebook): void {
    if (this.isStopped) return;
    const nowMs = this.deps.clock.nowMs();
    const { controller = controlStep } = this.deps;
    const goal = duty.goal(members, this.lastMeasurement?.poolW ?? null, rulebook, nowMs);
    for (const command of controller(members.active, goal, nowMs)) this.send(command);
  }

  private send(command: Command<Expected>): void {
    const { pool, edge, clock } = this.deps;
    this.commandsSent += 1;
    pool.send(command, edge, clock.nowMs());
  }

  private onBidRound(nowMs: number): void {
    const { database, journal, rulebookAt } = this.deps;
    this.bidder.repeatUnanswered(nowMs);
    if (!this.duty().takesBids) return;
    if (this.isReleased || database.fault !== null || this.isReconciling || this.isBehindRecords(nowMs)) return;
    if (this.follower.isTsoSilent(nowMs) || journal.status().pending > MAX_BACKLOG) return;
    this.bidder.round(nowMs, this.follower.running(rulebookAt(nowMs)));
    this.seller?.round(nowMs);
  }
}
