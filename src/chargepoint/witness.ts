import type { Fact } from '../../chaincode/contract/3-witnessing/statement.js';
import { MAX_STATEMENT_EVENTS } from '../../chaincode/contract/3-witnessing/statement.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../chaincode/rules/units.js';
import { type Introduction, signStatement, type WitnessBody } from '../market/witness-messages.js';
import { type Cancel, type Clock, onGrid } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { between, type Random, type Secrets } from '../runtime/random.js';
import type { Signer } from '../runtime/signing.js';
import { callApi } from './driver.js';
import type { Outlet } from './outlet.js';

const POLL_MS = 2_000;
const MAX_CLOCK_ERROR_MS = 1_500;
const MAX_METER_ERROR = 0.02;
/** A smaller change is not reported. */
const DEADBAND = 0.005;
const VEHICLES_A_STATEMENT = 1_000;
/** While the gateway is away, the oldest statements beyond this are dropped. */
const MAX_UNSENT = 500;

export interface WitnessAccess {
  readonly name: string;
  readonly signer: Signer;
  readonly token: string;
  readonly bsp: string;
  readonly rulebook: Rulebook;
  readonly secrets: Secrets;
}

interface WitnessOptions extends WitnessAccess {
  readonly apiUrl: string;
  readonly clock: Clock;
  readonly random: Random;
  readonly onFault: (fault: string) => void;
}

interface Car {
  readonly pseudonym: string;
  readonly clockErrorMs: number;
  readonly gain: number;
  readonly pluggedMs: number;
  readings: [atMs: number, powerW: number][];
  isPermitted: boolean;
}

/** A vehicle maker's back end. It has the cars' own clocks and meters, and knows nothing of what the chargers report. */
export class SimulatedWitness {
  private readonly cars = new Map<Outlet, Car>();
  private gone: Car[] = [];
  private readonly introductions: Introduction[] = [];
  private readonly events: { kind: Fact; pseudonym: string; atMs: number }[] = [];
  private unsent: WitnessBody[] = [];
  private isSending = false;
  private windowStartMs: number | null = null;
  readonly stop: Cancel;

  constructor(private readonly options: WitnessOptions) {
    this.stop = onGrid(
      options.clock,
      () => POLL_MS,
      (nowMs) => this.poll(nowMs),
    );
  }

  plugged(outlet: Outlet): void {
    const { clock, random, secrets } = this.options;
    const clockErrorMs = Math.round(between(random, -MAX_CLOCK_ERROR_MS, MAX_CLOCK_ERROR_MS));
    const [pluggedMs, gain] = [clock.nowMs() + clockErrorMs, 1 + between(random, -MAX_METER_ERROR, MAX_METER_ERROR)];
    this.cars.set(outlet, { pseudonym: secrets(), clockErrorMs, gain, pluggedMs, readings: [], isPermitted: false });
  }

  /** Until the owner has given permission, it says nothing of the car. */
  permitted(outlet: Outlet, chargerId: string, connectorId: number): void {
    const car = this.cars.get(outlet);
    if (car === undefined || car.isPermitted) return;
    const { pseudonym, pluggedMs } = car;
    car.isPermitted = true;
    this.introductions.push({ pseudonym, chargerId, connectorId, pluggedMs });
    this.events.push({ kind: 'plug-in', pseudonym, atMs: pluggedMs });
    this.note(car, 'permission');
  }

  unplugged(outlet: Outlet): void {
    const car = this.cars.get(outlet);
    this.cars.delete(outlet);
    if (!car?.isPermitted) return;
    this.note(car, 'unplug');
    this.gone.push(car);
  }

  private note({ pseudonym, clockErrorMs }: Car, kind: Fact): void {
    this.events.push({ kind, pseudonym, atMs: this.options.clock.nowMs() + clockErrorMs });
  }

  private poll(nowMs: number): void {
    const { bsp, rulebook, clock } = this.options;
    for (const [outlet, { readings, gain, clockErrorMs }] of this.cars) {
      const [powerW, beforeW] = [0 - Math.round(gain * outlet.drawW(clock.nowMs())), readings.at(-1)?.[1]];
      if (beforeW === undefined || Math.abs(powerW - beforeW) > DEADBAND * Math.abs(beforeW))
        readings.push([nowMs + clockErrorMs, powerW]);
    }
    const header = { version: 1, bsp } as const;
    while (this.introductions.length > 0)
      this.unsent.push({
        ...header,
        type: 'introduction',
        sessions: this.introductions.splice(0, VEHICLES_A_STATEMENT),
      });
    // It waits for the slowest car's clock to pass the window's end.
    const windowStartMs = periodStartMs(nowMs - MAX_CLOCK_ERROR_MS, rulebook.windowMs);
    if (this.windowStartMs !== null && windowStartMs > this.windowStartMs) {
      while (this.events.length > 0)
        this.unsent.push({ ...header, type: 'sessions', events: this.events.splice(0, MAX_STATEMENT_EVENTS) });
      const rows = this.rowsOf(this.windowStartMs);
      while (rows.length > 0) {
        const power = Object.fromEntries(rows.splice(0, VEHICLES_A_STATEMENT));
        this.unsent.push({ ...header, type: 'power', windowStartMs: this.windowStartMs, power });
      }
    }
    this.windowStartMs = windowStartMs;
    if (!this.isSending && this.unsent.length > 0) void clock.track(this.send());
  }

  private rowsOf(startMs: number): [string, number[]][] {
    const { windowMs, responseMs, witnessSkewMs } = this.options.rulebook;
    const [cars, fromMs] = [[...this.cars.values(), ...this.gone], startMs - responseMs - witnessSkewMs];
    this.gone = [];
    for (const car of cars)
      car.readings = car.readings.slice(
        Math.max(
          0,
          car.readings.findLastIndex(([atMs]) => atMs <= fromMs),
        ),
      );
    const pairsOf = ({ readings }: Car): number[] =>
      readings.filter(([atMs]) => atMs < startMs + windowMs).flatMap(([atMs, powerW]) => [atMs - startMs, powerW]);
    return cars.filter(({ isPermitted }) => isPermitted).map((car) => [car.pseudonym, pairsOf(car)]);
  }

  private async send(): Promise<void> {
    const { name, signer, apiUrl, token, onFault } = this.options;
    this.isSending = true;
    try {
      for (let next = this.unsent[0]; next !== undefined; this.unsent.shift(), next = this.unsent[0])
        await callApi('POST', `${apiUrl}/api/witness`, token, signStatement(name, signer, next));
    } catch (error) {
      onFault(messageOf(error));
      this.unsent = this.unsent.slice(-MAX_UNSENT);
    }
    this.isSending = false;
  }
}
