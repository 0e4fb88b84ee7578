import { createHash, timingSafeEqual } from 'node:crypto';

/** Passwords are by default long and random, so one fast hash protects them, and a fleet can redial at once. */
function hashOf(salt: string, password: Buffer): Buffer {
  return createHash('sha256').update(salt).update(password).digest();
}

/** Of the password as text, and as the bytes that its hex digits spell: chargers send either. */
export function passwordHashesOf(salt: string, password: string): string[] {
  const forms = [Buffer.from(password), ...(/^([0-9a-f]{2})+$/i.test(password) ? [Buffer.from(password, 'hex')] : [])];
  return forms.map((form) => hashOf(salt, form).toString('hex'));
}

export interface HashedPassword {
  readonly salt: string;
  readonly passwordHashes: readonly string[];
}

export function isPasswordOf({ salt, passwordHashes }: HashedPassword, password: Buffer): boolean {
  const hash = hashOf(salt, password);
  return passwordHashes.map((stored) => timingSafeEqual(hash, Buffer.from(stored, 'hex'))).includes(true);
}
