import type { Clock } from '../../runtime/clock.js';
import type { ConnectorEvent, ConnectorRef, ConnectorState, Metered } from '../edge.js';
import { Cadence } from './metering/cadence.js';
import type { ChargerClock } from './metering/charger-clock.js';
import { ConnectorMeter } from './metering/connector-meter.js';
import type { Sample } from './metering/samples.js';
import type { Transaction, Transactions } from './transactions.js';

/** After this many live messages under another id, we must have missed a stop and a start. */
const MESSAGES_TO_BELIEVE = 3;
/** An inferred zero is said again this often, while the charger is alive and reports nothing else. */
const REPEAT_ZERO_MS = 20_000;

export interface ConnectorParts {
  readonly transactions: Transactions;
  readonly chargerClock: ChargerClock;
  readonly clock: Clock;
  readonly emit: (event: ConnectorEvent) => void;
}

/** One connector in 1.6, one EVSE in 2.0.1: its state, its transaction and its meter. */
export class Connector {
  state: ConnectorState | null = null;
  transaction: Transaction | null = null;
  readonly cadence = new Cadence();
  /** The transaction may not have survived the charger's reboot. */
  isAfterBoot = false;
  /** In 2.0.1: the EVSE's plug that the transaction uses, and the number of its latest event. */
  plugId: number | null = null;
  lastSeqNo = 0;
  private readonly meter = new ConnectorMeter();
  private zeroSaidMs: number | null = null;
  private stranger = { wireId: '', messages: 0 };

  constructor(
    readonly ref: ConnectorRef,
    private readonly parts: ConnectorParts,
  ) {}

  /** It has a transaction, and nothing says that it draws nothing. */
  get owesReadings(): boolean {
    return this.transaction !== null && this.zeroSaidMs === null;
  }

  attach(transaction: Transaction): void {
    this.end();
    this.transaction = transaction;
    this.isAfterBoot = false;
    this.plugId = null;
    this.lastSeqNo = 0;
    this.zeroSaidMs = null;
    this.cadence.restart();
    this.parts.emit({ type: 'started', ...this.ref, sessionId: String(transaction.serial) });
  }

  end(): void {
    if (this.transaction === null) return;
    const { transactions, clock, emit } = this.parts;
    const { serial } = this.transaction;
    transactions.end(serial, clock.nowMs());
    this.transaction = null;
    if (this.isInUse()) this.state = 'plugged';
    emit({ type: 'stopped', ...this.ref, sessionId: String(serial) });
    this.reportZero(clock.nowMs());
  }

  /** Whether a message with this stamp is a replay from before the live transaction. */
  predates(stampMs: number | null): boolean {
    const startStampMs = this.transaction?.startStampMs ?? null;
    if (stampMs === null || startStampMs === null) return false;
    return stampMs < startStampMs && this.parts.chargerClock.liveTimeMs(stampMs, this.parts.clock.nowMs()) === null;
  }

  changeState(state: ConnectorState, stampMs: number | null): void {
    if (this.predates(stampMs)) return;
    const { chargerClock, clock, emit } = this.parts;
    const isChange = this.state !== state;
    this.state = state;
    // The stop may have been lost in a reboot.
    if (state === 'available' || (state === 'plugged' && this.isAfterBoot)) this.end();
    this.isAfterBoot = false;
    emit({ type: 'state', ...this.ref, state });
    if (state === 'charging') this.zeroSaidMs = null;
    else if (this.transaction === null) this.reportZero(clock.nowMs());
    else if (state === 'suspended' && isChange) this.reportZero(chargerClock.liveTimeMs(stampMs, clock.nowMs()));
  }

  takeSamples(wireId: string | undefined, samples: readonly Sample[], isLive: boolean): void {
    if (wireId !== undefined && wireId !== this.transaction?.wireId && !this.adopts(wireId, isLive)) return;
    // Closing values must not revive a session that has ended.
    if (this.transaction === null && this.state !== null && !this.isInUse()) return;
    const nowMs = this.parts.clock.nowMs();
    const metered = this.meter.take(samples, this.parts.chargerClock, nowMs);
    if (metered.power) {
      // A newer reading outranks the status.
      if (metered.power.drawW > 0 || this.state !== 'suspended') this.zeroSaidMs = null;
      this.cadence.note(nowMs);
    }
    this.report(metered);
  }

  /** Some chargers send no power while paused, and that must not make the session stale. */
  heardFrom(nowMs: number): void {
    if (this.transaction !== null && this.zeroSaidMs !== null && nowMs - this.zeroSaidMs >= REPEAT_ZERO_MS)
      this.reportZero(nowMs);
  }

  private isInUse(): boolean {
    return this.state === 'charging' || this.state === 'suspended';
  }

  /** A session may be running under an id that we never gave, or have forgotten. */
  private adopts(wireId: string, isLive: boolean): boolean {
    const { transactions } = this.parts;
    if (!isLive || !this.isInUse() || transactions.byWireId(wireId)) return false;
    this.stranger = { wireId, messages: this.stranger.wireId === wireId ? this.stranger.messages + 1 : 1 };
    if (this.transaction !== null && this.stranger.messages < MESSAGES_TO_BELIEVE) return false;
    const { state } = this;
    this.attach(transactions.begin(this.ref.connectorId, `adopted/${wireId}`, wireId, this.parts.clock.nowMs(), null));
    this.state = state;
    return true;
  }

  private reportZero(takenMs: number | null): void {
    const nowMs = this.parts.clock.nowMs();
    const power = takenMs === null ? undefined : this.meter.inferZero(takenMs, nowMs);
    if (power === undefined) return;
    this.zeroSaidMs = nowMs;
    this.cadence.restart();
    this.report({ power });
  }

  private report(metered: Metered): void {
    this.parts.emit({ type: 'metered', chargerId: this.ref.chargerId, connectorId: this.ref.connectorId, metered });
  }
}
