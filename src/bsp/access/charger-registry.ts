import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import type { Secrets } from '../../runtime/random.js';
import { Tokens } from './tokens.js';

/** The characters that OCPP allows in an identity. */
export const chargerIdSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9*_=:+|@.-]{0,47}$/,
    'must be 1 to 48 letters, digits or * _ = : + | @ . -, starting with a letter or digit',
  );

export interface RegisteredCharger {
  readonly id: string;
  readonly salt: string;
  /** Of the password as text, and as the bytes that its hex digits spell: chargers send either. */
  readonly passwordHashes: readonly string[];
  readonly driverTokenHash: string;
}

export interface ChargerSecrets {
  readonly id: string;
  readonly password: string;
  readonly driverToken: string;
}

/** Passwords are 128 random bits, so one fast hash protects them, and a fleet can redial at once. */
function hashPassword(salt: string, password: Buffer): Buffer {
  return createHash('sha256').update(salt).update(password).digest();
}

/** The chargers that may connect. It reads the database each time, so a running gateway sees a new one at once. */
export class ChargerRegistry {
  private readonly chargers: Documents<RegisteredCharger>;
  private readonly tokens: Tokens;

  constructor(private readonly database: Database) {
    this.chargers = new Documents(database, 'chargers');
    this.tokens = new Tokens(database);
  }

  get(id: string): RegisteredCharger | undefined {
    return this.chargers.get(id);
  }

  idsAfter(id: string, limit: number): string[] {
    return this.chargers.keysAfter(id, limit);
  }

  add(id: string, secrets: Secrets): ChargerSecrets {
    parseInput(chargerIdSchema, id, `charger id ${JSON.stringify(id)}`);
    return this.database.transaction(() => {
      if (this.get(id)) throw new InputError(`charger ${id} is registered already`);
      const [password, salt] = [secrets(), secrets()];
      const forms = [Buffer.from(password), Buffer.from(password, 'hex')];
      const passwordHashes = forms.map((form) => hashPassword(salt, form).toString('hex'));
      const driver = this.tokens.issue({ role: 'driver', chargerId: id }, secrets);
      this.chargers.put(id, { id, salt, passwordHashes, driverTokenHash: driver.hash });
      return { id, password, driverToken: driver.token };
    });
  }

  /** False when there was no such charger. */
  remove(id: string): boolean {
    return this.database.transaction(() => {
      const charger = this.get(id);
      if (charger) this.tokens.revoke(charger.driverTokenHash);
      this.chargers.delete(id);
      return charger !== undefined;
    });
  }
}

export function isPasswordOf(charger: RegisteredCharger, password: Buffer): boolean {
  const hash = hashPassword(charger.salt, password);
  return charger.passwordHashes.map((stored) => timingSafeEqual(hash, Buffer.from(stored, 'hex'))).includes(true);
}
