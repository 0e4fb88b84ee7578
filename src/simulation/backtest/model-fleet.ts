import { SECOND_MS } from '../../../chaincode/rules/channel.js';
import { periodStartMs } from '../../../chaincode/rules/units.js';
import type { ConnectorRef, Edge, EdgeAnswer, Limit } from '../../bsp/edge.js';
import type { Charge } from '../../chargepoint/charge.js';
import { wishOf } from '../../chargepoint/driver.js';
import { imperfectHardware } from '../../chargepoint/hardware.js';
import type { LineReading } from '../../chargepoint/meter.js';
import { type DriverTally, NOBODY, type Outcome, withOutcome } from '../../chargepoint/outcome.js';
import { Outlet } from '../../chargepoint/outlet.js';
import type { Visit } from '../../chargepoint/visit.js';
import { type Random, seededRandom } from '../../runtime/random.js';
import { EnergyBook } from './energy-book.js';
import type { GatewayPort } from './gateway-port.js';
import { v2gEventsOf, v2gReadingOf } from './model-v2g.js';
import { SteadyFlows } from './steady-flows.js';

/** A charger whose car is full says so once, and after that only its heartbeat is heard. */
const HEARTBEAT_S = 60;
const READINGS_FOR_A_CADENCE = 4;

export interface Booking extends ConnectorRef {
  readonly visit: Visit;
}

interface Member<Line> extends Booking {
  readonly outlet: Outlet;
  readonly charge: Charge;
  readonly line: Line;
  readonly place: number;
  readonly sessionId: string;
  /** Those that report at the same second as it does. */
  readonly reporting: Set<Member<Line>>;
  readings: number;
  dischargesUntilMs: number;
}

export interface ModelFleetDeps<Line> {
  /** In order of plug-in. */
  readonly bookings: readonly Booking[];
  readonly gateway: GatewayPort<Line>;
  readonly seed: number;
  readonly meterIntervalS: number;
  /** Drivers who leave before this are left out of the tally. */
  readonly countedFromMs: number;
}

const keyOf = ({ chargerId, connectorId }: ConnectorRef): string => `${chargerId}/${connectorId}`;

/** The simulated chargers' physics and meters, joined to the gateway where the OCPP edge would be. */
export class ModelFleet<Line> implements Edge {
  readonly energy = new EnergyBook();
  private readonly members = new Map<string, Member<Line>>();
  /** Those that still charge, by the second of the interval at which they report; then those that are full. */
  private readonly charging: Set<Member<Line>>[];
  private readonly full = Array.from({ length: HEARTBEAT_S }, () => new Set<Member<Line>>());
  private readonly departures = new Map<number, Member<Line>[]>();
  private readonly flows = new SteadyFlows();
  private readonly noise: Random;
  private left = NOBODY;
  private arrived = 0;
  private nowMs = 0;

  constructor(private readonly deps: ModelFleetDeps<Line>) {
    this.charging = Array.from({ length: deps.meterIntervalS }, () => new Set());
    this.noise = seededRandom(deps.seed, 'meters');
  }

  setLimit(connector: ConnectorRef, limit: Limit): void {
    this.command(connector, limit);
  }

  release(connector: ConnectorRef): void {
    this.command(connector, null);
  }

  setIdle(): void {
    // These meters have one interval.
  }

  /** These chargers have one form of limit, and a pause ends no transaction. */
  ask(): Promise<EdgeAnswer> {
    return Promise.resolve({ outcome: 'rejected' });
  }

  /** The true draw of the cars whose owners gave permission. */
  poolDrawW(nowMs: number): number {
    return this.flows.poolDrawW(nowMs);
  }

  tally(): DriverTally {
    return this.left;
  }

  /** Of those still plugged in, if the gateway died now. */
  projected(): (Outcome | null)[] {
    return [...this.members.values()].map(({ outlet }) => outlet.projectedOutcome(this.nowMs));
  }

  /** A long step, in which every meter reports. It serves the time before the run, in which nobody leaves. */
  leap(nowMs: number): void {
    this.arriveUntil(nowMs);
    for (const reporting of this.charging) this.readAll(reporting);
    for (const beating of this.full) this.beat(beating);
  }

  /** To be called at every whole second. */
  tick(nowMs: number): void {
    for (const member of this.departures.get(nowMs) ?? []) this.unplug(member, nowMs);
    this.departures.delete(nowMs);
    this.arriveUntil(nowMs);
    const second = nowMs / SECOND_MS;
    this.readAll(this.charging[second % this.charging.length] as Set<Member<Line>>);
    this.beat(this.full[second % HEARTBEAT_S] as Set<Member<Line>>);
  }

  private command(connector: ConnectorRef, limit: Limit | null): void {
    const member = this.members.get(keyOf(connector));
    if (member === undefined) return;
    const { outlet, visit, reporting } = member;
    const { level = null, wattsPerLevel = 0, untilMs = 0 } = limit ?? {};
    // A discharge is asked in watts.
    const isDischarge = level !== null && level < 0;
    outlet.setLimit(
      isDischarge ? (level * wattsPerLevel) / (visit.car.phases * outlet.hardware.voltageV) : level,
      untilMs,
      this.nowMs,
    );
    this.flows.changed(member.place);
    if (!isDischarge) return;
    member.dischargesUntilMs = untilMs;
    if (!reporting.has(member)) for (const group of this.full) group.delete(member);
    reporting.add(member);
  }

  private arriveUntil(nowMs: number): void {
    const { bookings } = this.deps;
    this.nowMs = nowMs;
    for (let next = bookings[this.arrived]; next && next.visit.plugInMs <= nowMs; next = bookings[++this.arrived])
      this.plug(next);
  }

  private plug({ chargerId, connectorId, visit }: Booking): void {
    const { gateway, seed } = this.deps;
    const { plugInMs } = visit;
    const ref = { chargerId, connectorId };
    const random = seededRandom(seed, `charger/${chargerId}`);
    const outlet = new Outlet({ ...imperfectHardware(random), hearsCar: true });
    const charge = outlet.plug(visit, plugInMs);
    const member = {
      place: this.flows.add(outlet),
      line: gateway.lineOf(ref),
      reporting: this.charging[Math.floor(random() * this.charging.length)] as Set<Member<Line>>,
      readings: 0,
      dischargesUntilMs: 0,
      chargerId,
      connectorId,
      outlet,
      charge,
      visit,
      sessionId: String(this.arrived),
    };
    if (visit.permits) this.energy.open(outlet);
    this.members.set(keyOf(ref), member);
    member.reporting.add(member);
    this.departures.set(visit.leavesMs, [...(this.departures.get(visit.leavesMs) ?? []), member]);
    gateway.tell({ type: 'online', chargerId, protocol: 'model' }, plugInMs);
    gateway.tell({ type: 'started', ...ref, sessionId: member.sessionId }, plugInMs);
    for (const event of v2gEventsOf(ref, visit)) gateway.tell(event, plugInMs);
    const wish = wishOf(visit);
    if (wish !== null) gateway.state(ref, wish, plugInMs);
  }

  private readAll(reporting: Set<Member<Line>>): void {
    const { nowMs } = this;
    // A short loop for each stage lets the processor fetch several members from memory at once.
    const members = [...reporting];
    const samples = members.map(({ place }) => place).map((place) => this.flows.read(place, nowMs, this.noise));
    for (let i = 0; i < members.length; i++) {
      const [member, sample] = [members[i] as Member<Line>, samples[i] as LineReading];
      this.report(member, sample);
      if (sample.powerW !== 0 || !member.charge.isFull || nowMs < member.dischargesUntilMs) continue;
      reporting.delete(member);
      const second = periodStartMs(nowMs, SECOND_MS) / SECOND_MS;
      this.full[(second + member.readings) % HEARTBEAT_S]?.add(member);
    }
  }

  private beat(members: ReadonlySet<Member<Line>>): void {
    const { nowMs } = this;
    const metered = { power: { drawW: 0, takenMs: nowMs, receivedMs: nowMs, source: 'status' } } as const;
    for (const line of [...members].map((member) => member.line)) this.deps.gateway.meter(line, metered, nowMs);
  }

  private report(member: Member<Line>, { powerW: drawW, registerWh, lineA }: LineReading): void {
    const { nowMs } = this;
    const power = { drawW, takenMs: nowMs, receivedMs: nowMs, source: 'meter' } as const;
    const metered = { power, registerWh, currentA: drawW < 0 ? undefined : lineA };
    this.deps.gateway.meter(
      member.line,
      member.visit.car.bidirectional ? { ...metered, ...v2gReadingOf(member.outlet, nowMs) } : metered,
      nowMs,
    );
    if (++member.readings !== READINGS_FOR_A_CADENCE) return;
    const { gateway, meterIntervalS } = this.deps;
    gateway.tell({ type: 'cadence', chargerId: member.chargerId, intervalMs: meterIntervalS * SECOND_MS }, nowMs);
  }

  private unplug(member: Member<Line>, nowMs: number): void {
    const { chargerId, connectorId, sessionId, outlet } = member;
    this.energy.close(outlet, nowMs);
    const outcome = outlet.unplug(nowMs);
    if (nowMs > this.deps.countedFromMs) this.left = withOutcome(this.left, outcome);
    this.members.delete(keyOf(member));
    this.flows.remove(member.place);
    for (const group of [...this.charging, ...this.full]) group.delete(member);
    this.deps.gateway.tell({ type: 'stopped', chargerId, connectorId, sessionId }, nowMs);
  }
}
