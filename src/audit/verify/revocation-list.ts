import { verify, type X509Certificate } from 'node:crypto';
import { type AsnType, BitString, fromBER, Integer, ObjectIdentifier, Sequence } from 'asn1js';

/** By the identifier of a signature algorithm: ECDSA thrice, RSA and Ed25519. */
const DIGESTS: Readonly<Record<string, string | null>> = {
  '1.2.840.10045.4.3.2': 'sha256',
  '1.2.840.10045.4.3.3': 'sha384',
  '1.2.840.10045.4.3.4': 'sha512',
  '1.2.840.113549.1.1.11': 'sha256',
  '1.3.101.112': null,
};

const partsOf = (node: AsnType | undefined): AsnType[] => (node instanceof Sequence ? node.valueBlock.value : []);

/** An X.509 certificate revocation list. It is read by position, since Fabric takes lists that a strict schema does not. */
export class RevocationList {
  private readonly serials: Set<bigint>;
  private readonly signed: Uint8Array;
  private readonly signature: Uint8Array;
  private readonly digest: string | null | undefined;

  constructor(pemOrDer: Uint8Array) {
    const body = /-----BEGIN X509 CRL-----([^-]+)/.exec(Buffer.from(pemOrDer).toString('latin1'))?.[1];
    const der = body === undefined ? Buffer.from(pemOrDer) : Buffer.from(body, 'base64');
    const [content, algorithm, signature] = partsOf(fromBER(der, { maxNodes: der.length }).result);
    const [identifier] = partsOf(algorithm);
    if (!content || !(signature instanceof BitString) || !(identifier instanceof ObjectIdentifier))
      throw new Error('a revocation list is malformed');
    // The first two sequences in it are the algorithm and the issuer.
    const entries = partsOf(partsOf(content).filter((part) => part instanceof Sequence)[2]);
    const serials = entries.map((entry) => partsOf(entry)[0]).filter((serial) => serial instanceof Integer);
    this.serials = new Set(serials.map((serial) => serial.toBigInt()));
    this.signed = content.valueBeforeDecodeView;
    this.signature = signature.valueBlock.valueHexView;
    this.digest = DIGESTS[identifier.getValue()];
  }

  revokes({ serialNumber }: X509Certificate, { publicKey }: X509Certificate): boolean {
    if (this.digest === undefined || !this.serials.has(BigInt(`0x${serialNumber}`))) return false;
    return verify(this.digest, this.signed, publicKey, this.signature);
  }
}
