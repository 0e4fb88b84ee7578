import type { Database } from '../../../runtime/database.js';
import { Documents } from '../../../runtime/documents.js';
import type { ChargerModel } from '../../edge.js';

interface PauseProof extends ChargerModel {
  /** The one that was tested. */
  readonly chargerId: string;
  readonly testedMs: number;
}

/** The models that kept their transaction through the pause of an operator's test, and have not failed a pause since. */
export class PauseProofs {
  private readonly stored: Documents<PauseProof>;
  /** The disk may lag behind. */
  private readonly keys: Set<string | null>;

  constructor(private readonly database: Database) {
    this.stored = new Documents(database, 'pause-proofs');
    this.keys = new Set(this.stored.all().map(keyOf));
  }

  has(model: ChargerModel | null): boolean {
    return this.keys.has(keyOf(model));
  }

  add(model: ChargerModel | null, chargerId: string, testedMs: number): void {
    const key = keyOf(model);
    if (model === null || key === null) return;
    this.keys.add(key);
    this.database.eventually(() => this.stored.put(key, { ...model, chargerId, testedMs }));
  }

  /** Whether it had one. */
  delete(model: ChargerModel | null): boolean {
    const key = keyOf(model);
    if (key === null || !this.keys.delete(key)) return false;
    this.database.eventually(() => this.stored.delete(key));
    return true;
  }
}

/** Null unless all three are known: two chargers that name no firmware may well have different ones. */
function keyOf(model: ChargerModel | null): string | null {
  const names = model && [model.vendor, model.model, model.firmware];
  return names?.every(Boolean) ? JSON.stringify(names) : null;
}
