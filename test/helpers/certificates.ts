import { writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import selfsigned from 'selfsigned';

export async function writeCertificate(dir, name, options = {}) {
  const extensions = [{ name: 'subjectAltName', altNames: [{ type: 2, value: name }] }];
  const made = await selfsigned.generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
    ...options,
  });
  const files = { certFile: join(dir, 'cert.pem'), keyFile: join(dir, 'key.pem') };
  writeFileSync(files.certFile, made.cert);
  writeFileSync(files.keyFile, made.private);
  return { files, ca: made.cert, servername: name };
}

/** On a new connection that trusts only this certificate. */
export function getSecurely(url, { ca, servername }, token = '') {
  return new Promise((resolve, reject) => {
    const headers = { authorization: `Bearer ${token}` };
    request(url, { ca, servername, headers, agent: false }, async (response) =>
      resolve({ status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() }),
    )
      .on('error', reject)
      .end();
  });
}
