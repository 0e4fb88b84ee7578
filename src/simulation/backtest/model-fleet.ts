import type { ConnectorRef, Edge, Limit, Metered } from '../../bsp/edge.js';
import type { Pool } from '../../bsp/pool/pool.js';
import { wishOf } from '../../chargepoint/driver.js';
import { imperfectHardware } from '../../chargepoint/hardware.js';
import { type MeterSample, readMeter } from '../../chargepoint/meter.js';
import { type Outcome, Outlet } from '../../chargepoint/outlet.js';
import type { Visit } from '../../chargepoint/visit.js';
import { type Clock, onGrid } from '../../runtime/clock.js';
import { type Random, seededRandom } from '../../runtime/random.js';
import { TrueDraw } from './true-draw.js';

const SECOND_MS = 1_000;
/** A charger whose car is full says so once, and after that only its heartbeat is heard. */
const HEARTBEAT_S = 60;
const READINGS_FOR_A_CADENCE = 4;

interface Member extends ConnectorRef {
  readonly outlet: Outlet;
  readonly visit: Visit;
  readonly report: (metered: Metered, nowMs: number) => void;
  readings: number;
}

export interface DriverTally {
  departed: number;
  driversShort: number;
  earlyLeavers: number;
  /** Early leavers who had over 0.1 kWh less than charging at once would have given, and their sum. */
  earlyLeaversShort: number;
  earlyShortfallWh: number;
}

export interface ModelFleetParts {
  readonly visits: readonly Visit[];
  readonly pool: Pool;
  readonly clock: Clock;
  readonly seed: number;
  readonly meterIntervalS: number;
}

/** The simulated chargers' physics and meters, joined to the pool where the OCPP edge would be. Each visit has its own charger. */
export class ModelFleet implements Edge {
  private readonly members = new Map<string, Member>();
  /** Those that still charge, by the second of the interval at which they report; then those that are full. */
  private readonly charging: Set<Member>[];
  private readonly full = Array.from({ length: HEARTBEAT_S }, () => new Set<Member>());
  private readonly departures = new Map<number, Member[]>();
  private readonly trueDraw = new TrueDraw();
  private readonly noise: Random;
  private readonly left: DriverTally = {
    departed: 0,
    driversShort: 0,
    earlyLeavers: 0,
    earlyLeaversShort: 0,
    earlyShortfallWh: 0,
  };
  private arrived = 0;

  constructor(private readonly parts: ModelFleetParts) {
    this.charging = Array.from({ length: parts.meterIntervalS }, () => new Set());
    this.noise = seededRandom(parts.seed, 'meters');
    onGrid(
      parts.clock,
      () => SECOND_MS,
      (nowMs) => this.onSecond(nowMs),
    );
  }

  setLimit(connector: ConnectorRef, { level, untilMs }: Limit): void {
    this.command(connector, level, untilMs);
  }

  release(connector: ConnectorRef): void {
    this.command(connector, null, 0);
  }

  setIdle(): void {
    // These meters have one interval.
  }

  /** The true draw of the cars whose owners gave permission. */
  poolDrawW(nowMs: number): number {
    return this.trueDraw.totalW(nowMs);
  }

  /** Cars that are still plugged in are judged as if the gateway died now. */
  tally(nowMs: number): DriverTally {
    const wouldBeShort = [...this.members.values()].filter(
      ({ outlet }) => outlet.projectedOutcome(nowMs)?.isShort,
    ).length;
    return { ...this.left, driversShort: this.left.driversShort + wouldBeShort };
  }

  private command({ chargerId }: ConnectorRef, amps: number | null, untilMs: number): void {
    const outlet = this.members.get(chargerId)?.outlet;
    if (outlet === undefined) return;
    outlet.setLimit(amps, untilMs, this.parts.clock.nowMs());
    this.trueDraw.commanded(outlet);
  }

  private onSecond(nowMs: number): void {
    const { visits } = this.parts;
    for (const member of this.departures.get(nowMs) ?? []) this.unplug(member, nowMs);
    this.departures.delete(nowMs);
    for (let next = visits[this.arrived]; next !== undefined && next.plugInMs <= nowMs; next = visits[++this.arrived])
      this.plug(next, nowMs);
    const second = nowMs / SECOND_MS;
    const reporting = this.charging[second % this.charging.length];
    // A short loop for each stage lets the processor fetch several members from memory at once.
    const members = [...(reporting ?? [])];
    const samples = members.map(({ outlet }) => readMeter(outlet, nowMs, this.noise));
    for (const [i, member] of members.entries()) {
      this.report(member, samples[i] as MeterSample, nowMs);
      if (member.outlet.chargedWh < member.visit.energyWh) continue;
      reporting?.delete(member);
      this.full[second % HEARTBEAT_S]?.add(member);
    }
    for (const { report } of this.full[second % HEARTBEAT_S] ?? [])
      report({ power: { drawW: 0, takenMs: nowMs, receivedMs: nowMs, source: 'status' } }, nowMs);
  }

  private plug(visit: Visit, nowMs: number): void {
    const { pool, seed } = this.parts;
    const ref = { chargerId: `c${this.arrived}`, connectorId: 1 };
    const random = seededRandom(seed, `charger/${this.arrived}`);
    const member = {
      chargerId: ref.chargerId,
      connectorId: 1,
      outlet: new Outlet(imperfectHardware(random)),
      visit,
      report: pool.meterOf(ref),
      readings: 0,
    };
    member.outlet.plug(visit, nowMs);
    if (visit.permits) this.trueDraw.add(member.outlet);
    this.members.set(ref.chargerId, member);
    this.charging[Math.floor(random() * this.charging.length)]?.add(member);
    const leavesMs = Math.max(visit.leavesMs, nowMs + SECOND_MS);
    this.departures.set(leavesMs, [...(this.departures.get(leavesMs) ?? []), member]);
    pool.apply({ type: 'online', chargerId: ref.chargerId, protocol: 'model' }, nowMs);
    pool.apply({ type: 'started', ...ref, sessionId: ref.chargerId }, nowMs);
    const session = pool.sessionOn(ref);
    if (session) pool.setWish(session, wishOf(visit), nowMs);
  }

  private report(member: Member, { powerW: drawW, registerWh, lineA }: MeterSample, nowMs: number): void {
    const { pool, meterIntervalS } = this.parts;
    const { chargerId } = member;
    const metered = {
      power: { drawW, takenMs: nowMs, receivedMs: nowMs, source: 'meter' },
      registerWh,
      currentA: lineA,
    } as const;
    member.report(metered, nowMs);
    if (++member.readings === READINGS_FOR_A_CADENCE)
      pool.apply({ type: 'cadence', chargerId, intervalMs: meterIntervalS * SECOND_MS }, nowMs);
  }

  private unplug(member: Member, nowMs: number): void {
    const { chargerId, connectorId } = member;
    this.count(member.outlet.unplug(nowMs));
    this.members.delete(chargerId);
    this.trueDraw.remove(member.outlet);
    for (const group of [...this.charging, ...this.full]) group.delete(member);
    this.parts.pool.apply({ type: 'stopped', chargerId, connectorId, sessionId: chargerId }, nowMs);
  }

  private count(outcome: Outcome | null): void {
    if (outcome === null) return;
    this.left.departed += 1;
    if (outcome.isShort) this.left.driversShort += 1;
    if (!outcome.leftEarly) return;
    this.left.earlyLeavers += 1;
    if (outcome.shortfallWh <= 100) return;
    this.left.earlyLeaversShort += 1;
    this.left.earlyShortfallWh += Math.round(outcome.shortfallWh);
  }
}
