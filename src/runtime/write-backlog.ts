import { type Parameter, StorageError } from './sqlite.js';

export type Write = readonly [sql: string, parameters: readonly Parameter[]];

/** Over an hour of windows for 10,000 vehicles. */
const MAX_CHARS = 64_000_000;
const CHARS_A_WRITE = 100;

/** Batches of writes that the file has not taken yet, oldest first. */
export class WriteBacklog {
  private readonly batches: { writes: readonly Write[]; chars: number }[] = [];
  private chars = 0;

  add(writes: readonly Write[]): void {
    if (writes.length === 0) return;
    const chars = writes.reduce((sum, [, parameters]) => sum + CHARS_A_WRITE + lengthOf(parameters), 0);
    if (this.chars > 0 && this.chars + chars > MAX_CHARS)
      throw new StorageError('too many writes wait for the database');
    this.batches.push({ writes, chars });
    this.chars += chars;
  }

  /** Stops at the first batch that fails. One that can never succeed is given up, so that it holds back no other. */
  drain(commit: (writes: readonly Write[]) => void): void {
    for (let batch = this.batches[0]; batch; batch = this.batches[0]) {
      try {
        commit(batch.writes);
      } catch (error) {
        if (!(error instanceof StorageError && error.mayPass)) this.dropOldest();
        throw error;
      }
      this.dropOldest();
    }
  }

  private dropOldest(): void {
    this.chars -= this.batches.shift()?.chars ?? 0;
  }
}

function lengthOf(parameters: readonly Parameter[]): number {
  return parameters.reduce<number>((sum, one) => sum + (typeof one === 'string' ? one.length : 0), 0);
}
