import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';

const MAX_STRANGERS = 200;

/** A charger that dialled in and is not registered. */
export interface Stranger {
  readonly id: string;
  readonly address: string;
  readonly protocols: readonly string[];
  readonly sentPassword: boolean;
  readonly lastSeenMs: number;
}

/** The refused chargers that the operator may adopt. Anyone can add to it, so only the latest are kept. */
export class Strangers {
  private readonly stored: Documents<Stranger>;

  constructor(private readonly database: Database) {
    this.stored = new Documents(database, 'strangers');
  }

  /** Latest first. */
  all(): Stranger[] {
    return this.stored.all().sort((a, b) => b.lastSeenMs - a.lastSeenMs);
  }

  note(strangers: Iterable<Stranger>): void {
    this.database.transaction(() => {
      for (const stranger of strangers) this.stored.put(stranger.id, stranger);
      for (const { id } of this.all().slice(MAX_STRANGERS)) this.forget(id);
    });
  }

  forget(id: string): void {
    this.stored.delete(id);
  }
}
