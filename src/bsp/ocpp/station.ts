import type { Clock } from '../../runtime/clock.js';
import type { ChargerModel, ConnectorState, EdgeEvent } from '../edge.js';
import { ChargerClock } from './metering/charger-clock.js';
import { ConnectorMeter } from './metering/connector-meter.js';
import type { Sample } from './metering/samples.js';
import type { Transaction, Transactions } from './transactions.js';

export const MAX_CONNECTORS = 64;

interface Connector {
  readonly id: number;
  readonly meter: ConnectorMeter;
  state: ConnectorState | null;
  transaction: Transaction | null;
}

/** What the gateway knows of one charger, whatever its OCPP version. It outlives the charger's sockets. */
export class Station {
  readonly chargerClock = new ChargerClock();
  private readonly connectors = new Map<number, Connector>();

  constructor(
    readonly chargerId: string,
    private readonly transactions: Transactions,
    readonly clock: Clock,
    readonly emit: (event: EdgeEvent) => void,
  ) {
    for (const transaction of transactions.open()) {
      const connector = this.connector(transaction.connectorId);
      if (connector) this.attach(connector, transaction);
    }
  }

  transactionOn(connectorId: number): Transaction | null {
    return this.connectors.get(connectorId)?.transaction ?? null;
  }

  booted(model: ChargerModel): void {
    this.chargerClock.reset();
    this.emit({ type: 'booted', chargerId: this.chargerId, model });
  }

  stateChanged(connectorId: number, state: ConnectorState, stampMs: number | null): void {
    const connector = this.connector(connectorId);
    if (!connector) return;
    const nowMs = this.clock.nowMs();
    const takenMs = this.chargerClock.liveTimeMs(stampMs, nowMs);
    const isChange = connector.state !== state;
    connector.state = state;
    this.emit({ type: 'state', chargerId: this.chargerId, connectorId, state });
    // The stop may have been lost in a reboot.
    if (state === 'available') this.end(connector);
    const isIdle = connector.transaction === null ? state !== 'charging' : state === 'suspended' && isChange;
    if (isIdle) this.reportZero(connector, connector.transaction ? takenMs : nowMs);
  }

  /** A start that is sent again gets the same transaction, and changes nothing. */
  started(connectorId: number, startKey: string, wireId: string | null): Transaction {
    const known = this.transactions.byStartKey(startKey);
    if (known) return known;
    const transaction = this.transactions.begin(connectorId, startKey, wireId);
    const connector = this.connector(connectorId);
    if (connector === null) this.transactions.end(transaction.serial, this.clock.nowMs());
    else {
      this.end(connector);
      this.attach(connector, transaction);
    }
    return transaction;
  }

  /** An id that is not a live transaction's changes nothing. */
  stopped(wireId: string): void {
    for (const connector of this.connectors.values()) if (connector.transaction?.wireId === wireId) this.end(connector);
  }

  metered(connectorId: number, wireId: string | undefined, samples: readonly Sample[]): void {
    const connector = this.connector(connectorId);
    if (!connector || samples.length === 0) return;
    const nowMs = this.clock.nowMs();
    const newestMs = samples.reduce((latestMs, sample) => Math.max(latestMs, sample.stampMs ?? 0), 0) || null;
    if (newestMs !== null) this.chargerClock.observe(newestMs, nowMs);
    const isInUse = connector.state === 'charging' || connector.state === 'suspended';
    if (wireId !== undefined && wireId !== connector.transaction?.wireId) {
      // Closing values must not revive a session that has ended.
      if (this.transactions.byWireId(wireId)) return;
      const isLive = this.chargerClock.liveTimeMs(newestMs, nowMs) !== null;
      if (connector.transaction === null && isInUse && isLive) this.started(connectorId, `adopted/${wireId}`, wireId);
    }
    if (connector.transaction === null && !isInUse && connector.state !== null) return;
    const metered = connector.meter.take(samples, this.chargerClock, nowMs);
    this.emit({ type: 'metered', chargerId: this.chargerId, connectorId, metered });
  }

  /** Null for connector 0, which is the whole station, and for numbers that no station has. */
  private connector(id: number): Connector | null {
    if (!Number.isInteger(id) || id < 1 || id > MAX_CONNECTORS) return null;
    const connector = this.connectors.get(id) ?? { id, meter: new ConnectorMeter(), state: null, transaction: null };
    this.connectors.set(id, connector);
    return connector;
  }

  private attach(connector: Connector, transaction: Transaction): void {
    connector.transaction = transaction;
    this.emit({
      type: 'started',
      chargerId: this.chargerId,
      connectorId: connector.id,
      sessionId: String(transaction.serial),
    });
  }

  private end(connector: Connector): void {
    if (connector.transaction === null) return;
    const { serial } = connector.transaction;
    this.transactions.end(serial, this.clock.nowMs());
    connector.transaction = null;
    if (connector.state === 'charging' || connector.state === 'suspended') connector.state = 'plugged';
    this.emit({ type: 'stopped', chargerId: this.chargerId, connectorId: connector.id, sessionId: String(serial) });
    this.reportZero(connector, this.clock.nowMs());
  }

  private reportZero(connector: Connector, takenMs: number | null): void {
    const power = takenMs === null ? undefined : connector.meter.inferZero(takenMs, this.clock.nowMs());
    if (power) this.emit({ type: 'metered', chargerId: this.chargerId, connectorId: connector.id, metered: { power } });
  }
}
