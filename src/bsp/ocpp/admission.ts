import { chargerIdSchema, type RegisteredCharger } from '../access/charger-registry.js';
import { isPasswordOf } from '../access/passwords.js';
import { PROTOCOLS, type ProtocolName } from '../access/quirks.js';
import { type FollowedPasswords, passwordHashesNow } from './relay/passwords.js';

/** What a charger showed when it dialled. */
export interface Credentials {
  readonly password: Buffer | undefined;
  readonly isTls: boolean;
  /** The common name of a client certificate that our authority signed. */
  readonly certificateName: string | null;
}

/** The last part of the path that is not empty: chargers add and double slashes freely. */
export function chargerIdIn(url: string): string | null {
  const segment = url.split('?')[0]?.split('/').findLast(Boolean) ?? '';
  try {
    return chargerIdSchema.safeParse(decodeURIComponent(segment)).data ?? null;
  } catch {
    return null;
  }
}

/** Why the charger is not let in, or null. */
export function faultInCredentials(
  charger: RegisteredCharger,
  followed: FollowedPasswords | undefined,
  { password, isTls, certificateName }: Credentials,
): string | null {
  const { securityProfile } = charger;
  if (securityProfile === 0) return null;
  if (securityProfile >= 2 && !isTls) return `its security profile ${securityProfile} needs wss://`;
  if (securityProfile === 3) {
    if (certificateName === null) return 'it showed no client certificate that our authority signed';
    return certificateName === (charger.certificateName ?? charger.id)
      ? null
      : 'its client certificate has another name';
  }
  if (!password?.length) return 'it sent no password, or a user name other than its id';
  const passwordHashes = passwordHashesNow(charger, followed);
  return isPasswordOf({ salt: charger.salt, passwordHashes }, password) ? null : 'its password is wrong';
}

/** Those that we take from it, in its own order. A charger that names no version gets one only if it is pinned to it. */
export function protocolsFor(offered: ReadonlySet<string>, pinned: ProtocolName | undefined): ProtocolName[] {
  if (pinned) return offered.size === 0 || offered.has(pinned) ? [pinned] : [];
  return [...offered].flatMap((name) => PROTOCOLS.filter((protocol) => protocol === name));
}
