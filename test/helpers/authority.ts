import { createPrivateKey, KeyObject, randomBytes, sign, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);

/** An organisation's certificate authority. */
export class Authority {
  static async of(certPem, keyPem) {
    const der = createPrivateKey(keyPem).export({ type: 'pkcs8', format: 'der' });
    const key = await webcrypto.subtle.importKey('pkcs8', der, ALGORITHM, false, ['sign']);
    return Object.assign(new Authority(), { certificate: new x509.X509Certificate(certPem), key });
  }

  static async create() {
    const keys = await newKeys();
    const extensions = [
      new x509.BasicConstraintsExtension(true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ];
    const notBefore = new Date(Date.now() - 600_000);
    const certificate = await x509.X509CertificateGenerator.createSelfSigned({
      name: 'CN=ca',
      keys,
      signingAlgorithm: ALGORITHM,
      notBefore,
      extensions,
    });
    return Object.assign(new Authority(), { certificate, key: keys.privateKey });
  }

  get signing() {
    const { keyId } = this.certificate.getExtension(x509.SubjectKeyIdentifierExtension);
    const extensions = [new x509.AuthorityKeyIdentifierExtension(keyId)];
    return { issuer: this.certificate.subjectName, signingKey: this.key, signingAlgorithm: ALGORITHM, extensions };
  }

  async issue(subject, fields = {}) {
    const { publicKey, privateKey } = await newKeys();
    const certificate = await x509.X509CertificateGenerator.create({
      ...this.signing,
      subject,
      serialNumber: `01${randomBytes(15).toString('hex')}`,
      publicKey,
      notBefore: new Date(Date.now() - 60_000),
      ...fields,
    });
    return {
      pem: Buffer.from(certificate.toString()),
      serialNumber: certificate.serialNumber,
      key: KeyObject.from(privateKey),
    };
  }

  async revocationOf({ serialNumber }) {
    const { rawData } = await x509.X509CrlGenerator.create({ ...this.signing, entries: [{ serialNumber }] });
    return Buffer.from(x509.PemConverter.encode(rawData, 'X509 CRL'));
  }
}

/** In DER, with the lower or the higher of the two values of s that are true. */
export function signWith(key, data, half = 'low') {
  const raw = sign('sha256', data, { key, dsaEncoding: 'ieee-p1363' }).toString('hex');
  const [r, s] = [BigInt(`0x${raw.slice(0, 64)}`), BigInt(`0x${raw.slice(64)}`)];
  const field = (tag, bytes) => Buffer.concat([Buffer.of(tag, bytes.length), bytes]);
  const integer = (value) =>
    field(
      2,
      Buffer.from(
        value
          .toString(16)
          .replace(/^(.(..)*)$/, '0$1')
          .replace(/^[89a-f]/, '00$&'),
        'hex',
      ),
    );
  return field(0x30, Buffer.concat([integer(r), integer(s > ORDER / 2n === (half === 'high') ? s : ORDER - s)]));
}
