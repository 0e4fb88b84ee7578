import { type Cancel, onGrid } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { ChargerRegistry } from '../access/charger-registry.js';
import type { EdgeEvent } from '../edge.js';
import { CentralSystem } from '../ocpp/central-system.js';
import { noteSerial } from '../ocpp/transactions.js';
import type { OcppSettings } from '../settings.js';
import {
  BEAT_MS,
  type Beat,
  type Claim,
  historyIn,
  LEASE_MS,
  outranks,
  storeHistory,
  type ToController,
  type ToEdge,
  topics,
} from './messages.js';
import { type Batch, Wire, type WireDeps } from './wire.js';

const LOOKUP_TIMEOUT_MS = 10_000;
/** Anyone can dial, and each dial is a question to the controller. */
const MAX_LOOKUPS = 20_000;

export interface EdgeProcessDeps extends WireDeps {
  readonly bsp: string;
  readonly edge: number;
  readonly settings: OcppSettings;
  readonly database: Database;
}

/** The OCPP edge by itself. It serves its chargers with or without a controller, and obeys one at a time. */
export class EdgeProcess {
  readonly centralSystem: CentralSystem;
  readonly wire: Wire<ToEdge | Beat, ToController>;
  private readonly registry: ChargerRegistry;
  private readonly present = new Map<string, Extract<ToController, { type: 'here' }>>();
  private readonly lookups = new Map<string, { done: (isAnswered: boolean) => void; answered: Promise<boolean> }>();
  private readonly cancelBeat: Cancel;
  private leader: (Claim & { heardMs: number }) | null = null;
  private registryRevision: number | null = null;
  private isRetelling = false;

  constructor(private readonly deps: EdgeProcessDeps) {
    const { bsp, edge, database, clock } = deps;
    this.registry = new ChargerRegistry(database);
    this.wire = new Wire(deps, [topics.beat(bsp), topics.toEdge(bsp, edge)], (batch) => this.receive(batch));
    this.centralSystem = new CentralSystem({
      ...deps,
      onEvent: (event) => this.report(event),
      remote: {
        edge,
        prepare: (chargerId) => this.prepare(chargerId),
        noteStrangers: (strangers) => this.send({ type: 'strangers', strangers }),
        onLearned: (chargerId) => this.send({ type: 'history', ...historyIn(database, chargerId) }),
      },
    });
    this.cancelBeat = onGrid(
      clock,
      () => BEAT_MS,
      () => this.beat(),
    );
  }

  async stop(): Promise<void> {
    this.cancelBeat();
    await this.centralSystem.close();
    for (const chargerId of this.present.keys()) this.send({ type: 'offline', chargerId });
    await this.wire.close();
  }

  private send(item: ToController): void {
    if (this.leader || item.type === 'beat') this.wire.send(topics.fromEdge(this.deps.bsp, this.deps.edge), item);
  }

  private beat(): void {
    if (this.leader && this.deps.clock.nowMs() - this.leader.heardMs >= LEASE_MS) {
      this.deps.logger.warn('the controller is silent; every limit will end by itself');
      this.leader = null;
    }
    this.send({ type: 'beat', leader: this.leader?.sender ?? null });
  }

  private report(event: EdgeEvent): void {
    const { chargerId, type } = event;
    if (event.type === 'online') {
      this.present.set(chargerId, { ...event, type: 'here', sinceMs: this.deps.clock.nowMs() });
      this.retell(chargerId);
      return;
    }
    if (type === 'offline') this.present.delete(chargerId);
    this.send(event);
    if (this.leader && !this.isRetelling && (type === 'started' || type === 'stopped' || type === 'booted'))
      this.send({ type: 'history', ...historyIn(this.deps.database, chargerId) });
  }

  private retell(chargerId: string): void {
    const here = this.present.get(chargerId);
    if (!here || !this.leader) return;
    this.send(here);
    this.send({ type: 'history', ...historyIn(this.deps.database, chargerId) });
    this.isRetelling = true;
    try {
      this.centralSystem.stationOf(chargerId).retell();
    } finally {
      this.isRetelling = false;
    }
  }

  /** Without a controller, a charger that has been here before is let in on what was known then. */
  private async prepare(chargerId: string): Promise<boolean> {
    if (this.leader && this.lookups.size < MAX_LOOKUPS) {
      const isAnswered = await this.lookUp(chargerId);
      if (isAnswered) return true;
    }
    return this.registry.get(chargerId) !== undefined;
  }

  private lookUp(chargerId: string): Promise<boolean> {
    const running = this.lookups.get(chargerId);
    if (running) return running.answered;
    let done: (isAnswered: boolean) => void = () => {};
    const answered = new Promise<boolean>((resolve) => {
      const timer = setTimeout(() => done(false), LOOKUP_TIMEOUT_MS).unref();
      done = (isAnswered): void => {
        clearTimeout(timer);
        this.lookups.delete(chargerId);
        resolve(isAnswered);
      };
    });
    this.lookups.set(chargerId, { done, answered });
    this.send({ type: 'lookup', chargerId });
    return answered;
  }

  private receive({ topic, sender, followsGap, items }: Batch<ToEdge | Beat>): void {
    if (topic === topics.beat(this.deps.bsp)) {
      for (const beat of items as Beat[]) this.hear(sender, beat);
      return;
    }
    if (sender !== this.leader?.sender) return;
    const commands = items as ToEdge[];
    const dossiers = commands.filter((item) => item.type === 'dossier');
    this.deps.database.eventually(() => {
      for (const dossier of dossiers) {
        this.registry.copy(dossier.chargerId, dossier.registered);
        storeHistory(this.deps.database, dossier);
      }
    });
    for (const command of commands) this.obey(command);
    // Commands were lost. Hearing of its chargers anew, the controller sends their limits again.
    if (followsGap && !commands.some(({ type }) => type === 'retell')) this.retellAll();
  }

  private hear(sender: string, { leadsSinceMs, isIdle, registryRevision }: Beat): void {
    const before = this.leader;
    if (leadsSinceMs === null) {
      if (sender === before?.sender) this.leader = null;
      return;
    }
    if (before && sender !== before.sender && !outranks({ sender, leadsSinceMs }, before)) return;
    this.leader = { sender, leadsSinceMs, heardMs: this.deps.clock.nowMs() };
    this.centralSystem.setIdle(isIdle);
    if (sender !== before?.sender) {
      this.deps.logger.info({ controller: sender }, 'obeying a controller');
      this.send({ type: 'beat', leader: sender });
    }
    if (registryRevision !== this.registryRevision)
      for (const chargerId of this.present.keys()) this.send({ type: 'lookup', chargerId });
    this.registryRevision = registryRevision;
  }

  private obey(command: ToEdge): void {
    const { centralSystem } = this;
    if (command.type === 'limit') centralSystem.setLimit(command, command.limit);
    else if (command.type === 'release') centralSystem.release(command, command.full);
    else if (command.type === 'dossier') this.lookups.get(command.chargerId)?.done(true);
    else if (command.type === 'drop') centralSystem.connectionOf(command.chargerId)?.link.drop();
    else if (command.type === 'ask')
      void centralSystem
        .ask(command.request)
        .then((answer) => this.send({ type: 'answer', id: command.id, ...answer }));
    else {
      noteSerial(this.deps.database, command.lastSerial);
      this.retellAll();
    }
  }

  private retellAll(): void {
    for (const chargerId of this.present.keys()) this.retell(chargerId);
  }
}
