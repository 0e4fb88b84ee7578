import { type Cancel, onGrid } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import { ChargerRegistry } from '../access/charger-registry.js';
import type { ConnectorRef, Edge, EdgeAnswer, EdgeEvent, EdgeRequest, Limit } from '../edge.js';
import { lastSerialOf } from '../ocpp/transactions.js';
import {
  BEAT_MS,
  type Beat,
  historyIn,
  LEASE_MS,
  outranks,
  storeHistory,
  type ToController,
  type ToEdge,
  topics,
} from './messages.js';
import { type Batch, Wire, type WireDeps } from './wire.js';

const ANSWER_TIMEOUT_MS = 15_000;

export interface RemoteEdgesDeps extends WireDeps {
  readonly bsp: string;
  readonly database: Database;
  readonly onEvent: (event: EdgeEvent) => void;
}

/** The controller's end: edges in other processes, as one `Edge`. */
export class RemoteEdges implements Edge {
  readonly wire: Wire<ToController | Beat, ToEdge | Beat>;
  /** Resolves when this controller must stop, because another has the better claim. */
  readonly deposed: Promise<InputError>;
  readonly edges = new Map<number, { sender: string; heardMs: number }>();
  private readonly homes = new Map<string, { edge: number; sinceMs: number }>();
  private readonly answers = new Map<number, (answer: EdgeAnswer) => void>();
  private readonly registry: ChargerRegistry;
  private depose: (error: InputError) => void = () => {};
  private cancelBeat: Cancel = () => {};
  private leadsSinceMs: number | null = null;
  private isIdle = true;
  private asked = 0;

  constructor(private readonly deps: RemoteEdgesDeps) {
    this.registry = new ChargerRegistry(deps.database);
    this.wire = new Wire(deps, [topics.beat(deps.bsp), topics.fromEdge(deps.bsp, '+')], (batch) => this.receive(batch));
    this.deposed = new Promise((resolve) => {
      this.depose = resolve;
    });
  }

  /** Listens for a lease's length first, and fails if another controller commands the pool. */
  async claim(): Promise<void> {
    const { clock } = this.deps;
    await this.wire.ready;
    const rival = await Promise.race([
      this.deposed,
      new Promise<null>((resolve) => clock.at(clock.nowMs() + LEASE_MS, () => resolve(null))),
    ]);
    if (rival) throw rival;
    this.leadsSinceMs = clock.nowMs();
    this.beat();
    this.cancelBeat = onGrid(
      clock,
      () => BEAT_MS,
      () => this.beat(),
    );
  }

  setLimit({ chargerId, connectorId }: ConnectorRef, limit: Limit): void {
    this.command({ type: 'limit', chargerId, connectorId, limit }, limit);
  }

  release({ chargerId, connectorId }: ConnectorRef, full: Limit | null): void {
    this.command({ type: 'release', chargerId, connectorId, full }, null);
  }

  setIdle(isIdle: boolean): void {
    this.isIdle = isIdle;
  }

  ask(request: EdgeRequest): Promise<EdgeAnswer> {
    const [home, id] = [this.homes.get(request.chargerId), ++this.asked];
    if (home === undefined) return Promise.resolve({ outcome: 'offline' });
    this.send(home.edge, { type: 'ask', id, request });
    return new Promise<EdgeAnswer>((resolve) => {
      this.answers.set(id, resolve);
      setTimeout(() => resolve({ outcome: 'unanswered' }), ANSWER_TIMEOUT_MS).unref();
    }).finally(() => this.answers.delete(id));
  }

  /** Sends the commands that wait, then frees the edges for the next controller. */
  async close(): Promise<void> {
    this.wire.flush();
    this.resign();
    await this.wire.close();
  }

  private resign(): void {
    this.cancelBeat();
    if (this.leadsSinceMs === null) return;
    this.leadsSinceMs = null;
    this.wire.send(topics.beat(this.deps.bsp), { leadsSinceMs: null, isIdle: true, registryRevision: 0 });
  }

  private send(edge: number, item: ToEdge): void {
    if (this.leadsSinceMs !== null) this.wire.send(topics.toEdge(this.deps.bsp, edge), item);
  }

  private command(item: ToEdge & ConnectorRef, limit: Limit | null): void {
    const { chargerId, connectorId } = item;
    const home = this.homes.get(chargerId);
    if (home) this.send(home.edge, item);
    else this.deps.onEvent({ type: 'limited', chargerId, connectorId, limit, outcome: 'unanswered' });
  }

  private beat(): void {
    const { bsp, clock, logger } = this.deps;
    this.wire.send(topics.beat(bsp), {
      leadsSinceMs: this.leadsSinceMs,
      isIdle: this.isIdle,
      registryRevision: this.registry.revision(),
    });
    // A long control step may follow in this very turn.
    this.wire.flush();
    for (const [edge, { heardMs }] of this.edges) {
      if (clock.nowMs() - heardMs <= 2 * LEASE_MS) continue;
      logger.warn({ edge }, 'an edge is silent; its chargers count as offline');
      this.forget(edge);
    }
  }

  private forget(edge: number): void {
    this.edges.delete(edge);
    for (const [chargerId, home] of this.homes) {
      if (home.edge !== edge) continue;
      this.homes.delete(chargerId);
      this.deps.onEvent({ type: 'offline', chargerId });
    }
  }

  private receive({ topic, sender, followsGap, items }: Batch<ToController | Beat>): void {
    const { bsp, database, clock, logger } = this.deps;
    if (topic === topics.beat(bsp)) {
      for (const beat of items as Beat[]) this.hearRival(sender, beat);
      return;
    }
    const edge = Number(topic.slice(topic.lastIndexOf('/') + 1));
    const news = items as ToController[];
    const leader = news.findLast((item) => item.type === 'beat')?.leader;
    const isKnown = this.edges.get(edge)?.sender === sender;
    if (leader !== undefined && leader !== this.wire.sender) {
      if (isKnown) this.forget(edge);
      return;
    }
    if (!isKnown && leader === undefined) return;
    if (!isKnown || followsGap) {
      this.forget(edge);
      logger.info({ edge }, 'asking an edge for its chargers');
      this.send(edge, { type: 'retell', lastSerial: lastSerialOf(database, edge) });
    }
    this.edges.set(edge, { sender, heardMs: clock.nowMs() });
    // One write to disk for a whole batch of arrivals.
    database.eventually(() => {
      for (const item of news) if (item.type === 'history') storeHistory(database, item);
    });
    for (const item of news) this.take(edge, item);
  }

  private hearRival(sender: string, { leadsSinceMs }: Beat): void {
    if (leadsSinceMs === null) return;
    if (
      this.leadsSinceMs !== null &&
      !outranks({ sender, leadsSinceMs }, { sender: this.wire.sender, leadsSinceMs: this.leadsSinceMs })
    )
      return;
    this.resign();
    this.depose(new InputError(`another controller commands the pool of ${this.deps.bsp}; stop that one first`));
  }

  private take(edge: number, item: ToController): void {
    const { database, onEvent, logger } = this.deps;
    try {
      if (item.type === 'beat' || item.type === 'history') return;
      if (item.type === 'answer') this.answers.get(item.id)?.(item);
      else if (item.type === 'strangers') this.registry.strangers.note(item.strangers);
      else if (item.type === 'here') this.arrive(edge, item);
      else if (item.type === 'lookup')
        this.send(edge, {
          type: 'dossier',
          registered: this.registry.get(item.chargerId) ?? null,
          ...historyIn(database, item.chargerId),
        });
      else if (this.speaksFor(edge, item)) {
        if (item.type === 'offline') this.homes.delete(item.chargerId);
        onEvent(item);
      }
    } catch (error) {
      logger.error({ edge, type: item.type, fault: messageOf(error) }, "could not act on an edge's news");
    }
  }

  /** Only a charger's own edge, but any edge may tell why it did not let one in. */
  private speaksFor(edge: number, { type, chargerId }: EdgeEvent): boolean {
    const home = this.homes.get(chargerId);
    return type === 'problem' || (home ? home.edge === edge : type === 'upstream');
  }

  /** The newest socket wins, and the other edge may not know yet that its own is dead. */
  private arrive(edge: number, { chargerId, protocol, sinceMs }: Extract<ToController, { type: 'here' }>): void {
    const home = this.homes.get(chargerId);
    if (home && home.edge !== edge) {
      const isOlder = sinceMs < home.sinceMs;
      this.send(isOlder ? edge : home.edge, { type: 'drop', chargerId });
      if (isOlder) return;
    }
    this.homes.set(chargerId, { edge, sinceMs });
    this.deps.onEvent({ type: 'online', chargerId, protocol });
  }
}
