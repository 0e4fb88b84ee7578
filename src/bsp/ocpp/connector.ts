import type { Clock } from '../../runtime/clock.js';
import type { ConnectorEvent, ConnectorRef, ConnectorState, Metered, Start, Stop } from '../edge.js';
import { Steering } from './limits/steering.js';
import { Cadence } from './metering/cadence.js';
import type { ChargerClock } from './metering/charger-clock.js';
import { ConnectorMeter } from './metering/connector-meter.js';
import { registerIn } from './metering/register.js';
import type { Sample } from './metering/samples.js';
import type { Tag } from './tags.js';
import { ADOPTED, type Transaction, type Transactions } from './transactions.js';

/** After this many live messages, an id that we took to be over or another's is the one that is running. */
const MESSAGES_TO_BELIEVE = 3;
/** An inferred zero is said again this often, while the charger is alive and reports nothing else. */
const REPEAT_ZERO_MS = 20_000;
/** A stop this soon after the operator asked for one is that, whatever reason it gives. */
const ORDERED_STOP_MS = 120_000;
/** Less than this may be the charger's own use. */
const LEAST_CHARGING_W = 200;

export interface ConnectorDeps {
  readonly transactions: Transactions;
  readonly chargerClock: ChargerClock;
  readonly clock: Clock;
  readonly emit: (event: ConnectorEvent) => void;
}

export type Ending = Omit<Stop, 'sessionId'>;

/** One connector in 1.6, one EVSE in 2.0.1: its state, its transaction and its meter. */
export class Connector {
  state: ConnectorState | null = null;
  transaction: Transaction | null = null;
  /** One whose end was only inferred. */
  doubted: Transaction | null = null;
  /** Of the running or the last transaction. It is never stored. */
  tag: Tag | undefined;
  readonly cadence = new Cadence();
  readonly steering = new Steering();
  /** The transaction may not have survived the charger's reboot. */
  isAfterBoot = false;
  /** In 2.0.1: the EVSE's plug that the transaction uses, and the number of its latest event. */
  plugId: number | null = null;
  lastSeqNo = 0;
  stopOrderedMs = Number.NEGATIVE_INFINITY;
  hasMeteredPower = false;
  /** In a row, while it says that it is charging. */
  messagesWithoutPower = 0;
  messagesWithoutEnergy = 0;
  /** The transaction's newest, also from a replay. */
  registerWh: number | undefined;
  readonly meter = new ConnectorMeter();
  private zeroSaidMs: number | null = null;
  private stranger = { wireId: '', messages: 0 };
  /** `unnamed` until the charger uses the transaction's id; `broken` when the socket was lost since it last did. */
  private thread: 'unnamed' | 'named' | 'broken' = 'broken';

  constructor(
    readonly ref: ConnectorRef,
    private readonly deps: ConnectorDeps,
  ) {}

  /** It has a transaction, and nothing says that it draws nothing. */
  get owesReadings(): boolean {
    return this.transaction !== null && this.zeroSaidMs === null;
  }

  attach(transaction: Transaction, start: Omit<Start, 'sessionId'> = {}): void {
    if (this.transaction) this.end({ cause: this.isAfterBoot ? 'reboot' : 'ordered' });
    this.transaction = transaction;
    this.doubted = null;
    this.isAfterBoot = false;
    this.plugId = null;
    this.lastSeqNo = 0;
    this.zeroSaidMs = null;
    this.registerWh = undefined;
    this.thread = 'unnamed';
    this.stopOrderedMs = Number.NEGATIVE_INFINITY;
    this.meter.restart();
    this.cadence.restart();
    this.deps.emit({ type: 'started', ...this.ref, sessionId: String(transaction.serial), ...start });
  }

  /** Also for the charger's own word on a transaction whose end we had inferred. */
  end(ending: Ending): void {
    const { transactions, clock, emit } = this.deps;
    const { transaction, ref } = this;
    const ended = transaction ?? (ending.isInferred ? null : this.doubted);
    if (ended === null) return;
    if (transaction && ending.isInferred) transactions.inferEnd(transaction.serial, clock.nowMs());
    else if (transaction) transactions.end(transaction.serial, clock.nowMs());
    this.transaction = null;
    this.doubted = ending.isInferred ? ended : null;
    this.steering.forgetSession();
    if (this.isInUse()) this.enter('plugged');
    emit({
      type: 'stopped',
      ...ref,
      sessionId: String(ended.serial),
      ...ending,
      cause: clock.nowMs() - this.stopOrderedMs < ORDERED_STOP_MS ? 'ordered' : ending.cause,
      registerWh: ending.registerWh ?? this.registerWh,
    });
    this.reportZero(clock.nowMs());
  }

  redialled(): void {
    this.cadence.restart();
    this.thread = 'broken';
  }

  /** Whether a message with this stamp is a replay from before the live transaction. */
  predates(stampMs: number | null): boolean {
    const startStampMs = this.transaction?.startStampMs ?? null;
    if (stampMs === null || startStampMs === null) return false;
    return stampMs < startStampMs && this.deps.chargerClock.liveTimeMs(stampMs, this.deps.clock.nowMs()) === null;
  }

  /** `isFinishing` is 1.6's word that the transaction is over while the cable is still in. */
  changeState(state: ConnectorState, stampMs: number | null, isFinishing = false): void {
    if (this.predates(stampMs)) return;
    const { chargerClock, clock, emit } = this.deps;
    const before = this.state;
    this.enter(state);
    const ending = { cause: this.isAfterBoot ? 'reboot' : 'unexplained', isInferred: true } as const;
    // The stop may have been lost in a reboot, or heard only by a gateway that died before it told the pool.
    if (state === 'available' || isFinishing || (state === 'plugged' && this.isAfterBoot)) this.end(ending);
    if (before === null && state === 'plugged' && this.transaction === null)
      emit({ type: 'stopped', ...this.ref, sessionId: '', ...ending });
    this.isAfterBoot = false;
    if (state === 'charging') this.zeroSaidMs = null;
    else if (this.transaction === null) this.reportZero(clock.nowMs());
    else if (state === 'suspended' && before !== state)
      this.reportZero(chargerClock.liveTimeMs(stampMs, clock.nowMs()));
  }

  takeSamples(wireId: string | undefined, samples: readonly Sample[], isLive: boolean): void {
    if (this.transaction !== null && wireId === this.transaction.wireId) this.thread = 'named';
    else if ((wireId !== undefined || this.transaction === null) && !this.follows(wireId, samples, isLive)) return;
    if (!isLive) {
      this.registerWh = this.replayedRegisterWh(samples);
      return;
    }
    const nowMs = this.deps.clock.nowMs();
    const metered = this.meter.take(samples, this.deps.chargerClock, nowMs);
    this.registerWh = metered.registerWh ?? this.registerWh;
    const isPower = metered.power?.source === 'meter';
    this.hasMeteredPower ||= isPower;
    if (samples.some(({ quantity }) => quantity === 'energyWh')) this.messagesWithoutEnergy = 0;
    else if (this.state === 'charging') this.messagesWithoutEnergy += 1;
    if (isPower) this.messagesWithoutPower = 0;
    else if (this.state === 'charging') this.messagesWithoutPower += 1;
    if (metered.power) {
      // A newer reading outranks the status.
      if (metered.power.drawW !== 0 || this.state !== 'suspended') this.zeroSaidMs = null;
      this.cadence.note(nowMs);
    }
    this.report(metered);
  }

  /** Some chargers send no power while paused, and that must not make the session stale. */
  heardFrom(nowMs: number): void {
    const mayHaveCar = this.transaction !== null || this.doubted !== null || this.state === 'plugged';
    if (mayHaveCar && this.zeroSaidMs !== null && nowMs - this.zeroSaidMs >= REPEAT_ZERO_MS) this.reportZero(nowMs);
  }

  tellCaps(): void {
    const { site } = this.steering;
    const isUnknown = site?.source === 'silence' && site.caps.length === 0;
    if (site) this.deps.emit({ type: 'caps', ...this.ref, caps: isUnknown ? null : site.caps });
  }

  private isInUse(): boolean {
    return this.state === 'charging' || this.state === 'suspended';
  }

  private enter(state: ConnectorState): void {
    this.state = state;
    this.deps.emit({ type: 'state', ...this.ref, state });
  }

  private replayedRegisterWh(samples: readonly Sample[]): number | undefined {
    const replayedWh = registerIn(samples);
    return replayedWh !== undefined && replayedWh > (this.registerWh ?? 0) ? replayedWh : this.registerWh;
  }

  /** Whether readings that are not under the running transaction's id count. The meter outranks our books. */
  private follows(wireId: string | undefined, samples: readonly Sample[], isLive: boolean): boolean {
    const { transactions, clock } = this.deps;
    const { transaction, doubted } = this;
    if (!isLive) return false;
    const isFlowing = samples.some(showsFlow);
    if (doubted && isFlowing && (wireId ?? doubted.wireId) === doubted.wireId) return this.revive(doubted);
    // Closing values must not revive a session that has ended.
    if (wireId === undefined) return this.state === null || this.isInUse();
    const known = transactions.byWireId(wireId);
    if (!isFlowing && (known || !this.isInUse())) return false;
    this.stranger = { wireId, messages: this.stranger.wireId === wireId ? this.stranger.messages + 1 : 1 };
    const isPlausible = !known && (transaction ? this.thread === 'unnamed' : this.isInUse());
    if (!isPlausible && this.stranger.messages < MESSAGES_TO_BELIEVE) return false;
    this.stranger = { wireId: '', messages: 0 };
    if (transaction === null && known?.connectorId === this.ref.connectorId) return this.revive(known);
    // With no break in the socket, no car can have come or gone unheard.
    if (transaction && this.thread !== 'broken') this.transaction = transactions.reopen(transaction, wireId);
    else {
      const state = this.isInUse() ? this.state : null;
      this.tag = undefined;
      this.attach(transactions.begin(this.ref.connectorId, ADOPTED + wireId, wireId, clock.nowMs(), null));
      // An earlier gateway may have left a limit on it.
      this.steering.mayBeInForce = true;
      this.enter(state ?? 'charging');
    }
    this.thread = 'named';
    return true;
  }

  private revive(ended: Transaction): true {
    this.transaction = this.deps.transactions.reopen(ended, ended.wireId);
    this.doubted = null;
    this.steering.mayBeInForce = true;
    this.deps.emit({ type: 'started', ...this.ref, sessionId: String(ended.serial) });
    this.enter('charging');
    return true;
  }

  private reportZero(takenMs: number | null): void {
    const nowMs = this.deps.clock.nowMs();
    const power = takenMs === null ? undefined : this.meter.inferZero(takenMs, nowMs);
    if (power === undefined) return;
    this.zeroSaidMs = nowMs;
    this.cadence.restart();
    this.report({ power });
  }

  private report(metered: Metered): void {
    this.deps.emit({ type: 'metered', chargerId: this.ref.chargerId, connectorId: this.ref.connectorId, metered });
  }
}

function showsFlow({ quantity, value }: Sample): boolean {
  const isPower = quantity === 'powerW' || quantity === 'exportW';
  return (isPower && Math.abs(value) >= LEAST_CHARGING_W) || (quantity === 'currentA' && value >= 1);
}
