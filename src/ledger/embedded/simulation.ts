import type { State } from '../../../chaincode/contract/core/state.js';
import type { StateFile } from './state-file.js';

/** One run of the contract as Fabric does it: reads are noted with their version, and writes are only collected. */
export class Simulation implements State {
  readonly writes = new Map<string, string>();
  event = '';
  private readonly versions = new Map<string, number | undefined>();

  constructor(private readonly file: StateFile) {}

  async get(key: string): Promise<string | undefined> {
    const stored = this.file.read(key);
    if (!this.versions.has(key)) this.versions.set(key, stored?.seq);
    return stored?.value;
  }

  async put(key: string, value: string): Promise<void> {
    this.writes.set(key, value);
  }

  async range(fromKey: string, toKey: string, limit: number): Promise<[string, string][]> {
    return this.file.range(fromKey, toKey, limit).map(({ key, value }) => [key, value]);
  }

  emit(payload: string): void {
    this.event = payload;
  }

  /** False when another transaction has since changed something that this one read. */
  isCurrent(): boolean {
    return [...this.versions].every(([key, seq]) => this.file.versionOf(key) === seq);
  }
}
