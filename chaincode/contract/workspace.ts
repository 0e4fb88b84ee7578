import { canonicalJson } from './canonical.js';
import { recordKey } from './keys.js';
import type { LedgerRecord, RecordByKind, RecordKind } from './records.js';
import type { State } from './state.js';

/**
 * One transaction's view of the state. Fabric does not show a transaction its own writes, so they are
 * held here, served to later reads, and handed to the host once at the end.
 */
export class Workspace {
  private readonly values = new Map<string, unknown>();
  private readonly written = new Set<string>();

  constructor(private readonly state: State) {}

  async get<Value>(key: string): Promise<Value | undefined> {
    if (!this.values.has(key)) {
      const stored = await this.state.get(key);
      if (!this.values.has(key)) this.values.set(key, stored === undefined ? undefined : JSON.parse(stored));
    }
    return this.values.get(key) as Value | undefined;
  }

  put<Value>(key: string, value: Value): void {
    this.values.set(key, value);
    this.written.add(key);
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
    this.put(key, record);
    return key;
  }

  async range<Value>(fromKey: string, toKey: string, limit: number): Promise<[key: string, value: Value][]> {
    return (await this.state.range(fromKey, toKey, limit)).map(([key, value]) => [key, JSON.parse(value)]);
  }

  /** Writes everything out. The event lists the keys of the records that changed. */
  async flush(): Promise<void> {
    const written = [...this.written].sort();
    await Promise.all(written.map((key) => this.state.put(key, canonicalJson(this.values.get(key)))));
    const records = written.filter((key) => key.startsWith('record/'));
    if (records.length > 0) this.state.emit(canonicalJson({ records }));
  }
}
