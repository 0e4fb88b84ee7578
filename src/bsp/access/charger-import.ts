import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import { type Applicant, ChargerRegistry } from './charger-registry.js';

/** Registers many chargers, all or none, without keeping a running gateway from its database. One runs at a time. */
export class ChargerImport {
  private readonly registry: ChargerRegistry;
  /** By id, the salts of chargers whose import has not ended, so that nobody has seen their secrets. */
  private readonly unfinished: Documents<string>;

  constructor(private readonly database: Database) {
    this.registry = new ChargerRegistry(database);
    this.unfinished = new Documents(database, 'unfinished-import');
  }

  /** A charger that a killed import has left behind may be imported again. */
  isTaken(id: string): boolean {
    const registered = this.registry.get(id);
    return registered !== undefined && this.unfinished.get(id) !== registered.salt;
  }

  run(applicants: readonly Applicant[]): void {
    const ids = applicants.map(({ charger }) => charger.id);
    try {
      this.database.inSlices(applicants, (applicant) => {
        this.withdraw(applicant.charger.id);
        this.registry.admit(applicant);
        this.unfinished.put(applicant.charger.id, applicant.charger.salt);
      });
      this.unfinished.deleteAll(ids);
    } catch (error) {
      const message = `${messageOf(error)}. ${this.undo(ids)}`;
      throw error instanceof InputError ? new InputError(message) : new Error(message);
    }
  }

  /** Says how it went. */
  private undo(ids: readonly string[]): string {
    try {
      const written = ids.filter((id) => this.unfinished.get(id) !== undefined);
      this.database.inSlices(written, (id) => this.withdraw(id));
      return 'No charger was registered';
    } catch {
      return 'Only some chargers were registered; run the same import again';
    }
  }

  private withdraw(id: string): void {
    const salt = this.unfinished.get(id);
    if (salt === undefined) return;
    if (this.registry.get(id)?.salt === salt) this.registry.remove(id);
    this.unfinished.delete(id);
  }
}
