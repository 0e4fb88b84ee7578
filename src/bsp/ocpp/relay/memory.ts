import type { Clock } from '../../../runtime/clock.js';
import type { Database } from '../../../runtime/database.js';
import type { EdgeEvent, UpstreamStatus } from '../../edge.js';
import { NEVER_RELAYED, newerOf, type RelayRecord, relayRecordsIn } from './record.js';

const USUAL_PROFILE_ID_BASE = 7_100;
/** A report may come after we have given up on it, and asked again. */
const OWN_REQUESTS_KEPT = 8;
const NO_REQUESTS: readonly number[] = [];

interface MemoryDeps {
  readonly database: Database;
  readonly clock: Clock;
  readonly emit: (event: EdgeEvent) => void;
  readonly onLearned?: (chargerId: string) => void;
}

/** What a station knows of its back office. It outlives the sockets to both. */
export class RelayMemory {
  record = NEVER_RELAYED;
  /** What the operator has set. */
  wantedUrl: string | null = null;
  private status: UpstreamStatus | null = null;
  private ownRequestIds = NO_REQUESTS;

  constructor(
    private readonly chargerId: string,
    private readonly deps: MemoryDeps,
  ) {}

  get isInUse(): boolean {
    return this.record.url !== undefined;
  }

  get profileIdBase(): number {
    return this.record.profileIdBase ?? USUAL_PROFILE_ID_BASE;
  }

  recall(): void {
    this.record = newerOf(this.record, relayRecordsIn(this.deps.database).get(this.chargerId));
  }

  remember(news: Omit<RelayRecord, 'revision'>): void {
    if (JSON.stringify({ ...this.record, ...news }) === JSON.stringify(this.record)) return;
    const { database, clock, onLearned } = this.deps;
    const record = { ...this.record, ...news, revision: Math.max(this.record.revision + 1, clock.nowMs()) };
    this.record = record;
    database.eventually(() => relayRecordsIn(database).put(this.chargerId, record));
    onLearned?.(this.chargerId);
  }

  /** From now on this back office answers the charger, or with null the gateway. Its password stays what it is. */
  changeTo(url: string | null): void {
    if (url === null && this.status !== null) this.report(null);
    if (url === (this.record.url ?? null)) return;
    const ofTheFormer = {
      awaySinceMs: undefined,
      owesMessages: undefined,
      isBootRefused: undefined,
      heartbeatS: undefined,
    };
    // Another address may be the same back office, and the charger keeps the settings and profiles anyway.
    const ofRelaying = url === null && { settings: undefined, profiles: undefined };
    this.remember({ url: url ?? undefined, ...ofTheFormer, ...ofRelaying });
  }

  report(status: UpstreamStatus | null): void {
    this.status = status;
    if (status && status.url === this.record.url && status.state !== 'idle') {
      const isAway = status.state === 'away' || status.state === 'refusing';
      this.remember({ awaySinceMs: isAway ? (this.record.awaySinceMs ?? this.deps.clock.nowMs()) : undefined });
    }
    this.retell();
  }

  retell(): void {
    this.deps.emit({ type: 'upstream', chargerId: this.chargerId, upstream: this.status });
  }

  noteOwnRequest(requestId: number): void {
    if (this.isInUse) this.ownRequestIds = [...this.ownRequestIds, requestId].slice(-OWN_REQUESTS_KEPT);
  }

  isOwnRequest(requestId: number | undefined): boolean {
    return requestId !== undefined && this.ownRequestIds.includes(requestId);
  }
}
