import { canonicalJson } from './canonical.js';
import { recordKey } from './keys.js';
import type { LedgerRecord, RecordByKind, RecordKind } from './records.js';
import { Refusal } from './refusal.js';
import type { State } from './state.js';

/** They owe nothing to the TSO's logs. Every other kind does, or is worked out from them. */
const KINDS_WITHOUT_TSO: ReadonlySet<RecordKind> = new Set([
  'handshake',
  'available',
  'unavailable',
  'unshake',
  'deltaP',
  'bill',
  'restriction',
]);

/**
 * One transaction's view of the state. Fabric does not show a transaction its own writes, so they are
 * held here, served to later reads, and handed to the host once at the end.
 */
export class Workspace {
  /** False where a recorder logs the TSO's side. Records are stamped here, so that no transaction can leave it out. */
  isTsoAttested = true;
  /** The host failed, so an error says nothing about the transaction. */
  private hasHostFailed = false;
  private readonly derived = new Map<string, unknown>();
  private readonly values = new Map<string, unknown>();
  private readonly written = new Set<string>();

  constructor(private readonly state: State) {}

  async get<Value>(key: string): Promise<Value | undefined> {
    if (!this.values.has(key)) {
      const stored = await this.onHost(() => this.state.get(key));
      if (!this.values.has(key)) this.values.set(key, stored === undefined ? undefined : JSON.parse(stored));
    }
    return this.values.get(key) as Value | undefined;
  }

  put<Value>(key: string, value: Value): void {
    this.values.set(key, value);
    this.written.add(key);
  }

  /** Writes only what differs, since every write may make another party's transaction start again. */
  async update<Value>(key: string, value: Value): Promise<void> {
    const before = await this.get(key);
    if (before === undefined || canonicalJson(before) !== canonicalJson(value)) this.put(key, value);
  }

  /** Works something out once in a transaction. */
  async once<Value>(name: string, derive: () => Promise<Value>): Promise<Value> {
    if (!this.derived.has(name)) this.derived.set(name, await derive());
    return this.derived.get(name) as Value;
  }

  /** After a write that outdates it, or to free its memory. */
  forget(name: string): void {
    this.derived.delete(name);
  }

  getRecord<Kind extends RecordKind>(
    kind: Kind,
    atMs: number,
    bsp: string,
    ...subject: string[]
  ): Promise<RecordByKind[Kind] | undefined> {
    return this.get(recordKey(kind, atMs, bsp, ...subject));
  }

  /** Gives the record's key. */
  putRecord(record: LedgerRecord, ...subject: string[]): string {
    const key = recordKey(record.kind, record.atMs, record.bsp, ...subject);
    this.put(key, this.stamped(record));
    return key;
  }

  updateRecord(record: LedgerRecord): Promise<void> {
    return this.update(recordKey(record.kind, record.atMs, record.bsp), this.stamped(record));
  }

  async range<Value>(fromKey: string, toKey: string, limit: number): Promise<[key: string, value: Value][]> {
    return (await this.state.range(fromKey, toKey, limit)).map(([key, value]) => [key, JSON.parse(value)]);
  }

  /** Writes everything out. The event lists the keys of the records that changed. */
  async flush(): Promise<void> {
    const written = [...this.written].sort();
    const entries = written.map((key) => [key, canonicalJson(this.values.get(key))] as const);
    await this.onHost(() => Promise.all(entries.map(([key, value]) => this.state.put(key, value))));
    const records = written.filter((key) => key.startsWith('record/'));
    if (records.length > 0) this.state.emit(canonicalJson({ records }));
  }

  /** A transaction that makes the contract fail would do so every time, and its sender must not wait for it. */
  async refusingFailures<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof Refusal || this.hasHostFailed) throw error;
      throw new Refusal('invalid', `${name} made the contract fail: ${String(error)}`);
    }
  }

  private stamped(record: LedgerRecord): LedgerRecord {
    return this.isTsoAttested || KINDS_WITHOUT_TSO.has(record.kind) ? record : { ...record, isTsoAttested: false };
  }

  private async onHost<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      this.hasHostFailed = true;
      throw error;
    }
  }
}
