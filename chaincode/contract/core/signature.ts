import { createPublicKey, type KeyObject, verify } from 'node:crypto';
import { z } from 'zod';

export const publicKeySchema = z.string().regex(/^[\w-]{43}$/, 'must be a public key: 43 characters of base64url');

export type SignatureCheck = (text: string, signature: string) => boolean;

/** For an Ed25519 key. A malformed key verifies nothing. */
export function signatureCheck(publicKey: string): SignatureCheck {
  let key: KeyObject;
  try {
    key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x: publicKey }, format: 'jwk' });
  } catch {
    return () => false;
  }
  return (text, signature) => {
    const bytes = Buffer.from(signature, 'base64');
    // Decoding skips stray characters; only the one true spelling may pass.
    return bytes.toString('base64') === signature && verify(null, Buffer.from(text), key, bytes);
  };
}
