import { type HashedPassword, isPasswordOf, passwordHashesOf } from '../../access/passwords.js';

/** Beside the one in use. */
const MOST_UNUSED = 3;

/**
 * The passwords that a charger may have since its back office changed it, oldest first. The old one holds until the
 * charger has dialled with a newer, since it may not have taken that, or may need a reboot to.
 */
export interface FollowedPasswords {
  /** The hash of the registered password. When the operator sets another, these are void. */
  readonly after: string;
  readonly hashes: readonly (readonly string[])[];
}

function candidatesOf(registered: HashedPassword, followed: FollowedPasswords | undefined): FollowedPasswords {
  const [after = ''] = registered.passwordHashes;
  return followed?.after === after ? followed : { after, hashes: [registered.passwordHashes] };
}

export function passwordHashesNow(registered: HashedPassword, followed: FollowedPasswords | undefined): string[] {
  return candidatesOf(registered, followed).hashes.flat();
}

export function withNewPassword(
  registered: HashedPassword,
  followed: FollowedPasswords | undefined,
  password: string,
): FollowedPasswords {
  const { after, hashes } = candidatesOf(registered, followed);
  const [inUse = [], ...unused] = [...hashes, passwordHashesOf(registered.salt, password)];
  return { after, hashes: [inUse, ...unused.slice(-MOST_UNUSED)] };
}

/** The back office has let the charger in with this password, so those before it are over. */
export function afterUseOf(
  registered: HashedPassword,
  followed: FollowedPasswords | undefined,
  password: Buffer | undefined,
): FollowedPasswords | undefined {
  if (followed === undefined || password === undefined) return followed;
  const { after, hashes } = candidatesOf(registered, followed);
  const used = hashes.findIndex((passwordHashes) => isPasswordOf({ salt: registered.salt, passwordHashes }, password));
  return { after, hashes: hashes.slice(Math.max(0, used)) };
}
