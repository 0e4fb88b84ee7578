import {
  createCipheriv,
  createDecipheriv,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  type KeyObject,
} from 'node:crypto';
import type { Secrets } from '../runtime/random.js';
import { type Offer, offerSchema } from './messages.js';

const VERSION = 1;
/** Every bid is padded to this, so that its length tells nothing of its size or price. */
const PLAIN_BYTES = 320;
const [KEY_BYTES, TAG_BYTES] = [32, 16];
/** PKCS #8 for an X25519 key, up to its 32 bytes. */
const PKCS8_PREFIX = '302e020100300506032b656e04220420';

export function newSealKey(secrets: Secrets): KeyObject {
  return createPrivateKey({
    key: Buffer.from(PKCS8_PREFIX + secrets() + secrets(), 'hex'),
    format: 'der',
    type: 'pkcs8',
  });
}

/** The raw public key in base64url. */
export function publicSealKey(key: KeyObject): string {
  return createPublicKey(key).export({ format: 'jwk' }).x ?? '';
}

/** Each bid has a key of its own, from a throwaway X25519 pair, so the nonce may be derived with it. */
function cipherKey(own: KeyObject, other: string, throwaway: Buffer): [key: Buffer, nonce: Buffer] {
  const publicKey = createPublicKey({ key: { kty: 'OKP', crv: 'X25519', x: other }, format: 'jwk' });
  const bytes = Buffer.from(
    hkdfSync('sha256', diffieHellman({ privateKey: own, publicKey }), throwaway, 'afrr-sealed-bid/1', 44),
  );
  return [bytes.subarray(0, KEY_BYTES), bytes.subarray(KEY_BYTES)];
}

export function sealOffer(offer: Offer, tsoSealKey: string, secrets: Secrets): string {
  const own = newSealKey(secrets);
  const throwaway = Buffer.from(publicSealKey(own), 'base64url');
  const cipher = createCipheriv('aes-256-gcm', ...cipherKey(own, tsoSealKey, throwaway));
  const text = Buffer.concat([cipher.update(JSON.stringify(offer).padEnd(PLAIN_BYTES)), cipher.final()]);
  return Buffer.concat([Buffer.of(VERSION), throwaway, text, cipher.getAuthTag()]).toString('base64');
}

/** Null when it was not sealed to this key, or has been changed. */
export function unsealOffer(sealed: string, key: KeyObject): Offer | null {
  const bytes = Buffer.from(sealed, 'base64');
  const throwaway = bytes.subarray(1, 1 + KEY_BYTES);
  if (bytes[0] !== VERSION) return null;
  try {
    const decipher = createDecipheriv('aes-256-gcm', ...cipherKey(key, throwaway.toString('base64url'), throwaway));
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    const text = Buffer.concat([decipher.update(bytes.subarray(1 + KEY_BYTES, -TAG_BYTES)), decipher.final()]);
    return offerSchema.parse(JSON.parse(text.toString()));
  } catch {
    return null;
  }
}
