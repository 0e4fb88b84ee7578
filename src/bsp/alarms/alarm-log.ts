import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { Alarm, Cause } from './alarm.js';

const MAX_ENTRIES = 2_000;
/** A cause that is back within this time is the same alarm, so that one that flickers is told once. */
const QUIET_MS = 60_000;
/** An alarm that has spread to more chargers is raised anew, but no more often than this. */
const SPREAD_MS = 300_000;

export type AlarmEvent = 'raised' | 'cleared';

interface Entry {
  readonly alarm: Alarm;
  /** The check that raised it, and that alone can clear it. */
  readonly check: string;
  readonly chargerIds?: readonly string[];
  /** False while its cause may still come back. */
  isClosed: boolean;
  /** What the webhook has yet to hear. */
  readonly untold: AlarmEvent[];
}

const keyOf = ({ id, ispStartMs }: Cause | Alarm): string => `${id}/${ispStartMs ?? ''}`;

/** The alarms and their history. It works from memory, so that it can tell of a database that does not. */
export class AlarmLog {
  private readonly stored: Documents<Entry>;
  /** Oldest first. */
  private readonly entries: Entry[];

  constructor(
    private readonly database: Database,
    private readonly logger: Logger,
    private readonly hasWebhook: boolean,
  ) {
    this.stored = new Documents(database, 'alarms');
    this.entries = this.stored.all();
  }

  /** Worst first. */
  standing(): Alarm[] {
    const alarms = this.entries.map(({ alarm }) => alarm).filter(({ clearedMs }) => clearedMs === null);
    return alarms.sort((a, b) => Number(b.severity === 'critical') - Number(a.severity === 'critical'));
  }

  /** Latest first. */
  history(): Alarm[] {
    return this.entries.map(({ alarm }) => alarm).reverse();
  }

  /** Takes all that a check has found. It has not looked at the ISPs before `lookedFromMs`, so their alarms stand. */
  update(check: string, causes: readonly Cause[], nowMs: number, lookedFromMs = 0): void {
    const own = this.entries.filter((entry) => entry.check === check);
    const latest = new Map(own.map((entry) => [keyOf(entry.alarm), entry]));
    const changed = new Set<Entry>();
    for (const cause of causes) {
      const known = latest.get(keyOf(cause));
      if (known && isDismissed(known.alarm)) continue;
      if (known && !known.isClosed && (hasSpread(known, cause, nowMs) || hasWorsened(known.alarm, cause))) {
        known.alarm.clearedMs = nowMs;
        known.isClosed = true;
        changed.add(known);
      }
      if (known === undefined || known.isClosed) changed.add(this.raise(check, cause, nowMs));
      else
        Object.assign(known.alarm, { severity: cause.severity, what: cause.what, todo: cause.todo, clearedMs: null });
    }
    const found = new Set(causes.map(keyOf));
    for (const entry of own) {
      const { alarm, isClosed } = entry;
      if (isClosed || found.has(keyOf(alarm)) || (alarm.ispStartMs ?? lookedFromMs) < lookedFromMs) continue;
      alarm.clearedMs ??= nowMs;
      if (Math.abs(nowMs - alarm.clearedMs) < QUIET_MS) continue;
      entry.isClosed = true;
      if (this.hasWebhook) entry.untold.push('cleared');
      this.logger.info({ alarm: alarm.id, number: alarm.number }, 'an alarm has cleared');
      changed.add(entry);
    }
    this.save([...changed]);
  }

  /** An outcome ends with this. A condition stands until it is over. */
  acknowledge(numbers: ReadonlySet<number>, by: string, nowMs: number): void {
    const named = this.entries.filter(({ alarm }) => numbers.has(alarm.number) && alarm.acknowledgedMs === null);
    for (const entry of named) {
      Object.assign(entry.alarm, { acknowledgedMs: nowMs, acknowledgedBy: by });
      if (!isDismissed(entry.alarm)) continue;
      entry.alarm.clearedMs ??= nowMs;
      entry.isClosed = true;
    }
    this.save(named);
  }

  /** The oldest alarm's news first. Call `told` once it has arrived. */
  nextUntold(): { event: AlarmEvent; alarm: Alarm; told: () => void } | null {
    const entry = this.entries.find(({ untold }) => untold.length > 0);
    const event = entry?.untold[0];
    if (entry === undefined || event === undefined) return null;
    const told = (): void => {
      entry.untold.shift();
      this.save([entry]);
    };
    return { event, alarm: entry.alarm, told };
  }

  private raise(check: string, { ispStartMs, chargerIds, ...cause }: Cause, raisedMs: number): Entry {
    const number = (this.entries.at(-1)?.alarm.number ?? 0) + 1;
    const alarm = {
      number,
      ...cause,
      ispStartMs: ispStartMs ?? null,
      raisedMs,
      clearedMs: null,
      acknowledgedMs: null,
      acknowledgedBy: null,
    };
    const entry: Entry = { alarm, check, chargerIds, isClosed: false, untold: this.hasWebhook ? ['raised'] : [] };
    this.entries.push(entry);
    this.logger.warn({ alarm: cause.id, number, what: cause.what }, 'an alarm is raised');
    return entry;
  }

  private save(changed: readonly Entry[]): void {
    if (changed.length === 0) return;
    const dropped = this.entries.splice(0, Math.max(0, this.entries.length - MAX_ENTRIES));
    this.database.eventually(() => {
      this.stored.putAll(changed.map((entry) => [timeKey(entry.alarm.number), entry]));
      for (const { alarm } of dropped) this.stored.delete(timeKey(alarm.number));
    });
  }
}

function isDismissed({ ispStartMs, acknowledgedMs }: Alarm): boolean {
  return ispStartMs !== null && acknowledgedMs !== null;
}

function hasWorsened(known: Alarm, cause: Cause): boolean {
  return known.severity === 'warning' && cause.severity === 'critical';
}

function hasSpread(known: Entry, { chargerIds = [] }: Cause, nowMs: number): boolean {
  const told = new Set(known.chargerIds);
  return Math.abs(nowMs - known.alarm.raisedMs) >= SPREAD_MS && chargerIds.some((id) => !told.has(id));
}
