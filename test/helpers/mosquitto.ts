import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { listen } from '../../src/runtime/listen.js';
import { ROOT, tempDir } from './basics.js';
import { startService } from './cli.js';

const MOSQUITTO = '/usr/sbin/mosquitto';
export const lacksMosquitto = !existsSync(MOSQUITTO) && process.env.AFRR_REQUIRE_TOOLS !== 'true';

/** Mosquitto with the configuration and the access rules that we ship. */
export async function startMosquitto() {
  const dir = tempDir();
  const probe = createServer();
  const port = await listen(probe, { host: '127.0.0.1', port: 0 }, '');
  await new Promise((resolve) => probe.close(resolve));
  const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }];
  const pems = await generate([{ name: 'commonName', value: 'broker' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
  });
  const shipped = (name) => readFileSync(join(ROOT, 'deploy', name), 'utf8');
  const files = {
    'broker.crt': pems.cert,
    'broker.key': pems.private,
    'mosquitto.acl': shipped('mosquitto.acl'),
    passwords: ['controller', 'tso', 'edge', 'witness'].map((user) => `${user}:secret-${user}\n`).join(''),
    'mosquitto.conf': `user ${userInfo().username}\n${shipped('mosquitto.conf').replaceAll('/etc/afrr/mqtt', dir).replace('8883', port)}`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text, { mode: 0o600 });
  execFileSync('mosquitto_passwd', ['-U', join(dir, 'passwords')]);
  await startService(MOSQUITTO, ['-c', join(dir, 'mosquitto.conf')]).waitFor(/running/);
  return { caFile: join(dir, 'broker.crt'), urlOf: (user) => `mqtts://${user}:secret-${user}@127.0.0.1:${port}` };
}
