import { createPrivateKey, X509Certificate } from 'node:crypto';
import { unwatchFile, watchFile } from 'node:fs';
import type { RequestListener } from 'node:http';
import { createServer, type Server } from 'node:https';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { InputError, messageOf } from './errors.js';
import { readTextFile } from './files.js';

const MAX_PEM_BYTES = 1024 * 1024;
const HANDSHAKE_TIMEOUT_MS = 30_000;
const RENEWAL_POLL_MS = 2_000;

export interface CertificateFiles {
  readonly certFile: string;
  readonly keyFile: string;
}

export function readPem(path: string): string {
  return readTextFile(path, MAX_PEM_BYTES);
}

export function readAuthorities(path: string): string {
  const pem = readPem(path);
  if (!pem.includes('-----BEGIN CERTIFICATE-----')) throw new InputError(`${path}: not a PEM certificate`);
  return pem;
}

export function readCertificate({ certFile, keyFile }: CertificateFiles): {
  cert: string;
  key: string;
  leaf: X509Certificate;
} {
  const [cert, key] = [readPem(certFile), readPem(keyFile)];
  try {
    const leaf = new X509Certificate(cert);
    createSecureContext({ cert, key });
    // OpenSSL does not compare a key with a certificate of another type.
    if (!leaf.checkPrivateKey(createPrivateKey(key))) throw new Error('the key belongs to another certificate');
    return { cert, key, leaf };
  } catch (error) {
    throw new InputError(`${certFile} and ${keyFile} are not a PEM certificate with its key: ${messageOf(error)}`);
  }
}

/** The first host name that a certificate bears, or null. */
export function firstNameIn(certFile: string): string | null {
  const pem = readPem(certFile);
  try {
    return /(?:^|, )DNS:([\w.-]+)(?:,|$)/.exec(new X509Certificate(pem).subjectAltName ?? '')?.[1] ?? null;
  } catch (error) {
    throw new InputError(`${certFile} is not a PEM certificate: ${messageOf(error)}`);
  }
}

/** It takes up a renewed certificate by itself. With `clientCa` it asks for the client's, but does not demand one. */
export function tlsServer(files: CertificateFiles, listener: RequestListener, clientCa?: string): Server {
  const context = (): SecureContextOptions => {
    const { cert, key } = readCertificate(files);
    return { cert, key, ca: clientCa, minVersion: 'TLSv1.2' };
  };
  const asking = { requestCert: clientCa !== undefined, rejectUnauthorized: false };
  const server = createServer({ ...context(), ...asking, handshakeTimeout: HANDSHAKE_TIMEOUT_MS }, listener);
  const renew = (): void => {
    try {
      server.setSecureContext(context());
    } catch {
      // Only one of the two may have been replaced yet. The old pair serves on, and an alarm tells if this lasts.
    }
  };
  for (const path of [files.certFile, files.keyFile]) {
    watchFile(path, { persistent: false, interval: RENEWAL_POLL_MS }, renew);
    server.once('close', () => unwatchFile(path, renew));
  }
  return server;
}
