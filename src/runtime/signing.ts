import { createPrivateKey, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';

/** A party's Ed25519 key. */
export interface Signer {
  /** The raw public key in base64url: the party's identity on the embedded ledger and on the TSO link. */
  readonly publicKey: string;
  /** The signature, in base64. */
  sign(text: string): string;
}

export function generateKeyPem(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

export function signerFromPem(pem: string): Signer {
  const key = createPrivateKey(pem);
  if (key.asymmetricKeyType !== 'ed25519') throw new Error('it is not an Ed25519 key');
  return {
    publicKey: createPublicKey(key).export({ format: 'jwk' }).x ?? '',
    sign: (text) => sign(null, Buffer.from(text), key).toString('base64'),
  };
}
