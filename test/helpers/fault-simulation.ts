import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { signatureCheck } from '../../chaincode/contract/core/signature.js';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { Balancer } from '../../src/bsp/balancer.js';
import { MAX_DISCHARGE_MS, MAX_LIMIT_MS } from '../../src/bsp/control/control-step.js';
import { Pool } from '../../src/bsp/pool/pool.js';
import { gatewaySettingsSchema } from '../../src/bsp/settings.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { addStorageCheck } from '../../src/bsp/storage/write-check.js';
import { onboardCharger } from '../../src/chargepoint/car.js';
import { wishOf } from '../../src/chargepoint/driver.js';
import { imperfectHardware } from '../../src/chargepoint/hardware.js';
import { readMeter } from '../../src/chargepoint/meter.js';
import { Outlet } from '../../src/chargepoint/outlet.js';
import { v2gSite } from '../../src/chargepoint/v2g.js';
import { statedAtPlugIn, visitOf } from '../../src/chargepoint/visit.js';
import { areaFrom } from '../../src/deployment/operator-data.js';
import { LedgerFile } from '../../src/ledger/embedded/ledger-file.js';
import { LedgerUnreachable, OutcomeUnknown } from '../../src/ledger/ledger.js';
import { Outbox } from '../../src/ledger/outbox.js';
import { Inbox, sealMessage } from '../../src/market/envelope.js';
import { TO_BSP, TO_TSO } from '../../src/market/messages.js';
import { newSealKey, publicSealKey } from '../../src/market/sealed-bid.js';
import { clockOf, onGrid } from '../../src/runtime/clock.js';
import { JobWatch } from '../../src/runtime/job-watch.js';
import { between, pick, seededRandom, seededSecrets } from '../../src/runtime/random.js';
import { cronRounds } from '../../src/runtime/rounds.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { v2gEventsOf, v2gReadingOf } from '../../src/simulation/backtest/model-v2g.js';
import { seededPrices } from '../../src/tso-sim/prices.js';
import { patternSignal } from '../../src/tso-sim/signals.js';
import { openTsoStore } from '../../src/tso-sim/store.js';
import { Tso } from '../../src/tso-sim/tso.js';
import { verifyLedgerFile } from './audit.js';
import { quiet, tempDir } from './basics.js';
import { CLOCK_CHANGES, hostIn, unlessLocked } from './host-faults.js';
import { embeddedParties, Market } from './market.js';
import { CONSENT, DISCHARGE_RULES, HOUR, MINUTE } from './rig.js';
import { SocketChargers } from './socket-chargers.js';
import { expectSoundVerdicts } from './verdict-check.js';

const TIMES = { ispMs: 5 * MINUTE, gateClosureMs: MINUTE, closeAfterMs: 20 * MINUTE };
const DURATION_MS = 3 * HOUR;
/** After the faults. So many of them, on a link that loses 4 %, may leave no ISP whole. */
const CALM_MS = 40 * MINUTE;
const SOCKET_CHARGERS = 3;
const FAULTS = ['broker', 'ledger', 'gateway', 'charger', 'clock', 'database', 'none'];

const isHarmed = ({ isShort, isBelowLowest, isOverdrawn }) => isShort || isBelowLowest || isOverdrawn;

/** The gateway's logic, the TSO, both outboxes and the embedded ledger, with everything between them unreliable. */
class Simulation {
  /** Until when each thing is away. */
  away = {};
  offsetMs = 0;
  outcomes = [];
  heardW = new Map();
  ends = {};
  gateway = null;
  locks = 0;
  killsInMidDischarge = 0;

  constructor(seed, parties, startMs, rulebook, v2gPct) {
    this.v2gOf = (index) => v2gSite(seed, index, v2gPct, CONSENT);
    this.startMs = startMs;
    this.clock = new SimulatedClock(startMs);
    this.parties = parties;
    this.random = seededRandom(seed, 'faults');
    this.secrets = seededSecrets(seed);
    const path = join(tempDir(), 'gateway.db');
    this.databases = { bsp1: openGatewayStore(path, 'create'), tso: openTsoStore(':memory:') };
    this.databases.bsp1.all('PRAGMA synchronous = OFF');
    this.outsider = new Sqlite(path);
    this.rulebookAt = () => rulebook;
    this.tsoOutbox = this.outboxOf('tso');
    const market = {
      signal: patternSignal('random', seededRandom(seed, 'signal')),
      prices: seededPrices(seed),
      callsAllBids: true,
    };
    const channel = this.channelOf('tso', 'bsp1', TO_TSO, this.clock);
    const onEvent = ({ measurement: { tMs, poolW } = {} }) => {
      if (Math.abs(this.clock.nowMs() - tMs) < rulebook.sampleMs && !this.heardW.has(tMs)) this.heardW.set(tMs, poolW);
    };
    new Tso({ ...market, onEvent, ...this.partsOf('tso', this.clock), channel, journal: this.tsoOutbox });
    this.chargers = Array.from({ length: 12 }, (_, i) => this.chargerOf(`CP${i}`, this.v2gOf(i)));
    const { clock, secrets } = this;
    this.sockets = new SocketChargers({ seed, count: SOCKET_CHARGERS, clock, secrets, database: this.databases.bsp1 });
    for (const site of this.sockets.sites)
      this.bringCars(
        site.random,
        (visit) => this.sockets.plug(site, visit),
        () => this.sockets.unplug(site),
      );
    this.startGateway();
    onGrid(
      this.clock,
      () => 5_000,
      (nowMs) => this.meterAll(nowMs),
    );
    onGrid(
      this.clock,
      () => 4 * MINUTE,
      (nowMs) => this.strike(nowMs),
    );
    onGrid(
      this.clock,
      () => MINUTE,
      (nowMs) => this.killInMidDischarge(nowMs),
    );
  }

  /** Chance alone would seldom hit one. */
  killInMidDischarge(nowMs) {
    if (this.gateway && !this.isCalm && this.killsInMidDischarge < 2 && this.discharging().length > 2)
      this.killGateway(nowMs + 8 * MINUTE);
  }

  isAway = (what) => this.clock.nowMs() < (this.away[what] ?? 0);
  partsOf = (party, clock) => ({
    bsp: 'bsp1',
    database: this.databases[party],
    rulebookAt: this.rulebookAt,
    clock,
    logger: quiet,
    secrets: this.secrets,
  });

  strike(nowMs) {
    const fault = pick(this.random, FAULTS);
    const untilMs = nowMs + Math.round(2_000 * 600 ** this.random());
    this.clock.at(nowMs + Math.round(between(this.random, 0, MINUTE)), () => {
      if (fault === 'clock')
        this.offsetMs = this.offsetMs === 0 ? Math.round(between(this.random, -5 * MINUTE, 5 * MINUTE)) : 0;
      else this.away[fault === 'charger' ? pick(this.random, this.chargers).chargerId : fault] = untilMs;
      if (fault === 'clock') this.clock.at(untilMs, () => Object.assign(this, { offsetMs: 0 }));
      if (fault === 'charger') this.strikeSocket(untilMs);
      if (fault === 'database') this.lockDatabase(untilMs);
      if (fault === 'gateway' && this.gateway) this.killGateway(untilMs);
    });
  }

  lockDatabase(untilMs) {
    if (this.outsider.inTransaction) return;
    this.outsider.exec('BEGIN IMMEDIATE');
    this.locks += 1;
    this.clock.at(untilMs, () => this.outsider.exec('COMMIT'));
  }

  strikeSocket(untilMs) {
    const { charger, random } = pick(this.random, this.sockets.sites);
    if (random() < 0.5) charger.dropOff(untilMs);
    else charger.reboot(pick(random, ['resume', 'restart']));
  }

  /** Mostly once and at once; else never, late or twice. */
  unreliably(deliver) {
    const draw = this.isCalm ? 1 : this.random();
    for (const delayMs of draw < 0.02
      ? []
      : draw < 0.04
        ? [between(this.random, 0, 15_000)]
        : draw < 0.06
          ? [1, 900]
          : [1])
      this.clock.at(this.clock.nowMs() + Math.round(delayMs), deliver);
  }

  channelOf(party, peer, schemas, clock) {
    const { signers } = this.parties;
    const inbox = new Inbox(signatureCheck(signers[peer].publicKey), clock.nowMs());
    let seq = 0;
    return {
      send: (kind, message) => {
        seq = Math.max(seq + 1, clock.nowMs());
        const payload = Buffer.from(sealMessage(signers[party], kind, seq, clock.nowMs(), message));
        if (!this.isAway('broker')) this.unreliably(() => this.ends[peer]?.(kind, payload));
      },
      listen: (handlers) => {
        this.ends[party] = (kind, payload) => {
          const { message } = inbox.open(kind, payload, schemas[kind], clock.nowMs());
          if (message) handlers[kind](message);
        };
      },
    };
  }

  outboxOf(party) {
    const submit = async (submission) => {
      if (this.isAway('ledger')) throw new LedgerUnreachable('it is away');
      const applied = await this.parties.ledgers[party].submit(submission);
      if (this.random() < 0.03) throw new OutcomeUnknown('the answer was lost');
      return applied;
    };
    return new Outbox({
      ...this.partsOf(party, this.clock),
      ledger: { submit, query: (...args) => this.parties.ledgers[party].query(...args) },
    });
  }

  /** node-cron reads the host's own time. */
  gatewayClock() {
    const nowMs = () => this.clock.nowMs() + this.offsetMs;
    vi.setSystemTime(nowMs());
    return clockOf({
      nowMs,
      elapsedMs: () => this.clock.nowMs(),
      after: (delayMs, job) =>
        this.clock.at(this.clock.nowMs() + delayMs, () => {
          vi.setSystemTime(nowMs());
          job();
        }),
      track: (work) => this.clock.track(work),
    });
  }

  startGateway() {
    // It would refuse to start, and be started again.
    if (this.outsider.inTransaction) return void this.clock.at(this.clock.nowMs() + 2_000, () => this.startGateway());
    const clock = this.gatewayClock();
    const jobs = new JobWatch({ clock, rounds: cronRounds(clock), logger: quiet }, this.clock);
    const deps = {
      ...this.partsOf('bsp1', clock),
      rounds: jobs.rounds,
      watch: jobs.watch,
      settings: gatewaySettingsSchema.parse({ dailyWrites: 10_000 }),
    };
    const detailsOf = (id) => this.sockets.registry.get(id) ?? { exportLimitW: 11_000 };
    const pool = new Pool({ ...deps, detailsOf }, clock.nowMs());
    const area = areaFrom({ limitW: null, forecastW: null, households: 1, zone: 'UTC' });
    void this.clock.track(this.sockets.open(deps, pool));
    const { edge: real, has } = this.sockets;
    const edge = {
      setLimit: (ref, limit) => (has(ref.chargerId) ? real.setLimit(ref, limit) : this.command(ref, limit)),
      release: (ref, ...rest) => (has(ref.chargerId) ? real.release(ref, ...rest) : this.command(ref, null)),
      setIdle: (isIdle) => real.setIdle(isIdle),
      ask: async (request) => (has(request.chargerId) ? real.ask(request) : { outcome: 'rejected' }),
    };
    this.outbox = this.outboxOf('bsp1');
    const balancer = new Balancer({
      ...deps,
      pool,
      edge,
      journal: this.outbox,
      channel: this.channelOf('bsp1', 'tso', TO_BSP, clock),
      areaOf: () => area,
      bidPricesAt: () => ({}),
      notices: () => ({ witnesses: [], restrictions: [] }),
      tsoSealKey: publicSealKey(newSealKey(this.secrets)),
    });
    const { outbox } = this;
    const cancels = [addStorageCheck(deps.database, jobs.rounds), jobs.rounds('outbox', 5, () => outbox.tend())];
    this.gateway = { pool, balancer, clock, jobs, cancels };
  }

  killGateway(untilMs) {
    const outlets = this.chargers.map(({ outlet }) => outlet);
    if (this.discharging().length > 0) {
      this.killsInMidDischarge += 1;
      const unattended = outlets.flatMap((outlet) => outlet.projectedOutcome(this.clock.nowMs()) ?? []);
      expect(unattended.filter(isHarmed), 'no driver would be harmed if it never came back').toEqual([]);
      const stopsByMs = this.clock.nowMs() + MAX_DISCHARGE_MS + 10_000;
      this.clock.at(stopsByMs, () => stopsByMs > untilMs || expect(this.discharging(), 'each has stopped').toEqual([]));
    }
    for (const cancel of [...this.gateway.balancer.cancels, ...this.gateway.cancels]) cancel();
    // What waited in memory for the database is lost.
    this.databases.bsp1.backlog.drain(() => {});
    void this.clock.track(this.outbox.stop());
    void this.clock.track(this.sockets.close());
    this.gateway = null;
    this.ends.bsp1 = null;
    for (const charger of this.chargers) charger.isOnline = false;
    this.clock.at(Math.max(untilMs, this.clock.nowMs() + 1_000), () => this.startGateway());
  }

  discharging = () =>
    this.chargers.filter(({ outlet }) => outlet.drawW(this.clock.nowMs()) < 0).map((one) => one.chargerId);

  chargerOf(chargerId, v2g) {
    const outlet = new Outlet({ ...imperfectHardware(this.random), hearsCar: true });
    const charger = { chargerId, outlet, isOnline: false, sessionId: null };
    // Such a car stays longer, or it would never have the time.
    const later = ({ leavesMs, statedDepartureMs, ...visit }) => ({
      ...visit,
      leavesMs: leavesMs + 2 * HOUR,
      statedDepartureMs: statedDepartureMs + 2 * HOUR,
    });
    this.bringCars(
      this.random,
      (visit) => outlet.plug(v2g ? v2g.equip(later(visit)) : visit, visit.plugInMs),
      () => this.outcomes.push(charger.outlet.unplug(this.clock.nowMs())),
    );
    return charger;
  }

  bringCars(random, plug, unplug, plugInMs = this.startMs + Math.round(between(random, 1_000, 20 * MINUTE))) {
    const stayMs = Math.round(between(random, 1.2 * HOUR, 2.8 * HOUR));
    const energyWh = Math.round((between(random, 0.1, 0.55) * 11_000 * stayMs) / HOUR);
    const car = { phases: 3, maxA: 16, batteryWh: 60_000, onboard: onboardCharger('measured', random) };
    const stay = { car, plugInMs, leavesMs: plugInMs + stayMs, energyWh };
    const visit = visitOf(stay, statedAtPlugIn(stay, 'exact', random), random);
    this.clock.at(plugInMs, () => {
      const { leavesMs } = plug(visit)?.visit ?? visit;
      this.clock.at(leavesMs, () => {
        unplug();
        this.bringCars(random, plug, unplug, leavesMs + 5 * MINUTE);
      });
    });
  }

  tell(event) {
    unlessLocked(() => this.gateway?.pool.apply({ connectorId: 1, ...event }, this.gateway.clock.nowMs()));
  }

  /** A socket keeps the order of what it carries, so a command is lost or doubled, and never overtaken. */
  command({ chargerId }, limit) {
    const { outlet, isOnline, sessionId } = this.chargers.find((charger) => charger.chargerId === chargerId);
    const lastsMs = (limit?.untilMs ?? 0) - this.gateway.clock.nowMs();
    expect(lastsMs, 'a limit ends by itself').toBeLessThanOrEqual(MAX_LIMIT_MS + 10 * MINUTE);
    const draw = this.random();
    const arrives = isOnline && draw > 0.03 && sessionId === `${chargerId}/${outlet.visit?.plugInMs}`;
    // A discharge is asked in watts.
    const level =
      limit?.level < 0 ? (limit.level * limit.wattsPerLevel) / (3 * outlet.hardware.voltageV) : limit?.level;
    if (arrives) outlet.setLimit(level ?? null, this.clock.nowMs() + lastsMs, this.clock.nowMs());
    const outcome = arrives && draw > 0.06 ? 'accepted' : 'unanswered';
    this.clock.at(this.clock.nowMs() + 1, () => this.tell({ type: 'limited', chargerId, limit, outcome }));
  }

  meterAll(nowMs) {
    if (!this.gateway) return;
    const { pool, clock } = this.gateway;
    unlessLocked(() => this.sockets.stateWishes(clock.nowMs()));
    for (const charger of this.chargers) {
      const { chargerId, outlet } = charger;
      const isOnline = !this.isAway(chargerId);
      if (isOnline !== charger.isOnline)
        pool.apply({ type: isOnline ? 'online' : 'offline', chargerId, protocol: 'model' }, clock.nowMs());
      charger.isOnline = isOnline;
      if (!isOnline) continue;
      charger.sessionId = outlet.visit && `${chargerId}/${outlet.visit.plugInMs}`;
      const known = pool.sessionOn({ chargerId, connectorId: 1 });
      if ((known?.id ?? null) !== charger.sessionId)
        this.tell({ type: outlet.visit ? 'started' : 'stopped', chargerId, sessionId: charger.sessionId });
      if (!outlet.visit) continue;
      const session = pool.sessionOn({ chargerId, connectorId: 1 });
      if (session?.id !== charger.sessionId) continue;
      const [identified, needs] = v2gEventsOf({ chargerId, connectorId: 1 }, outlet.visit);
      if (identified && !pool.charger(chargerId).traits.discharge)
        unlessLocked(() => pool.apply(identified, clock.nowMs()));
      // As if it had been tested with an earlier car; while bids run, that is seldom in turn.
      const { record } = pool.charger(chargerId);
      if (identified && record.discharges === null)
        Object.assign(record, { limitsExpire: true, resumesAfterPause: true, discharges: true });
      if (needs && session.observed.needs === null) this.tell(needs);
      if (session.promised.wish === null)
        unlessLocked(() => pool.setWish(session, wishOf(outlet.visit), clock.nowMs()));
      const { powerW: drawW, registerWh, lineA: currentA } = readMeter(outlet, nowMs, this.random);
      const more = outlet.visit.car.bidirectional && v2gReadingOf(outlet, nowMs);
      const [takenMs, { sessionId }] = [clock.nowMs(), charger];
      this.unreliably(() => {
        const power = { drawW, takenMs, receivedMs: clock.nowMs(), source: 'meter' };
        // As the edge does: an older reading never replaces a newer one.
        const isNewest = charger.sessionId === sessionId && nowMs >= (charger.toldMs ?? 0);
        if (isNewest) this.tell({ type: 'metered', chargerId, metered: { power, registerWh, currentA, ...more } });
        if (isNewest) charger.toldMs = nowMs;
      });
      pool.apply({ type: 'cadence', chargerId, intervalMs: 5_000 }, clock.nowMs());
    }
  }

  flushed = () => Promise.all([this.outbox.flushed(), this.tsoOutbox.flushed()]);
}

export async function simulateFaults(seed, v2gPct = 0) {
  const rulebook = { ...(v2gPct > 0 ? DISCHARGE_RULES : RULEBOOKS.lab), ...TIMES };
  const [zone, changeMs] = CLOCK_CHANGES[(seed - 1) % CLOCK_CHANGES.length];
  const startMs = changeMs - DURATION_MS / 2;
  hostIn(zone);
  const parties = embeddedParties(tempDir());
  const market = await Market.registered(parties);
  await market.submit('tso', 'setRulebook', { fromMs: 0, rulebook });
  const simulation = new Simulation(seed, parties, startMs, rulebook, v2gPct);
  const { clock, databases, chargers, sockets } = simulation;
  onTestFinished(() => sockets.stop());
  await clock.runUntil(startMs + DURATION_MS, simulation.flushed);
  Object.assign(simulation, { strike() {}, away: {}, isCalm: true });
  await clock.runUntil(startMs + DURATION_MS + CALM_MS + 25 * MINUTE, simulation.flushed);
  const pending = () => simulation.outbox.status().pending + simulation.tsoOutbox.status().pending;
  while (pending() > 0) await clock.runUntil(clock.nowMs() + 1_000, simulation.flushed);

  expect(simulation.locks, 'the database was locked').toBeGreaterThan(0);
  expect(
    simulation.gateway.jobs.report().filter(({ isStalled }) => isStalled),
    'every job runs again',
  ).toEqual([]);
  const outcomes = [
    ...simulation.outcomes,
    ...chargers.flatMap(({ outlet }) => outlet.projectedOutcome(clock.nowMs()) ?? []),
  ];
  expect(outcomes.filter(isHarmed), 'no driver is short, and no car has given more than it may').toEqual([]);
  if (v2gPct > 0) expect(simulation.killsInMidDischarge, 'it was killed in mid-discharge').toBeGreaterThan(0);
  const harm = sockets.accounts();
  expect(harm.length, `a short driver is told, and the owners' limits stand\n${harm.join('\n\n')}\n`).toBe(0);
  const { database: file } = new LedgerFile(parties.path, 'existing');
  const { n: setUp } = file.get(
    "SELECT count(*) AS n FROM entries WHERE name IN ('found', 'registerParty', 'setRulebook')",
  );
  const added = Object.values(databases).map(
    (database) => database.get("SELECT seq FROM sqlite_sequence WHERE name = 'outbox'").seq,
  );
  const refusals = Object.values(databases).flatMap((database) => database.all('SELECT name, refusal FROM outbox'));
  expect(refusals, 'the contract refuses nothing').toEqual([]);
  const verified = await verifyLedgerFile(parties.path);
  expect(verified, 'the ledger replays, and holds each submission once').toMatchObject({
    ok: true,
    entries: setUp + added[0] + added[1],
  });
  const { records } = await parties.ledgers.auditor.query('listRecords', { kind: 'verification' });
  expect(records.length, 'the pool was activated').toBeGreaterThan(2);
  const { records: bids } = await parties.ledgers.auditor.query('listRecords', {
    kind: 'bid',
    fromMs: changeMs + 10 * MINUTE,
  });
  expect(bids.length, 'it bids after the clocks have changed').toBeGreaterThan(0);
  const closedByMs = startMs + DURATION_MS + CALM_MS;
  await expectSoundVerdicts(parties.ledgers.auditor, {
    rulebook,
    heardW: simulation.heardW,
    prices: seededPrices(seed),
    closedByMs,
  });
  return verified.transactions;
}
