import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { backUp, restore } from '../../src/deployment/backup.js';
import { configSchema } from '../../src/deployment/config.js';
import { withLedger } from '../../src/deployment/party.js';
import { activated, lastVerdicts } from '../helpers/activated.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { getSecurely, writeCertificate } from '../helpers/certificates.js';
import { afrr, startBsp } from '../helpers/cli.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';
import { expectStatementsToEqual } from '../helpers/statements.js';

test('a gateway restored from an old backup agrees with the ledger again, and its ISPs pass', async () => {
  const rig = await activated([
    visit({ plugInMs: START_MS + 6 * MINUTE }),
    visit({ leavesMs: START_MS + 7 * MINUTE, statedDepartureMs: START_MS + 9 * HOUR }),
  ]);
  const backup = join(tempDir(), 'backup');
  expect((await afrr('backup', backup, '--dir', rig.dir)).code).toBe(0);
  expect(() => backUp(rig.dir, backup, 0)).toThrow(/not empty/);
  await rig.run(4 * MINUTE);
  await rig.killGateway();
  await expect(restore(backup, rig.dir, rig.host)).rejects.toThrow(/nothing is overwritten/);
  rmSync(join(rig.dir, 'gateway.db'));
  expect(await restore(backup, rig.dir, rig.host)).toEqual({
    files: ['gateway.db'],
    moved: {},
    closedSessions: 7,
    unknownSessions: 1,
  });
  rig.wantedW = 0;
  await rig.startGateway();
  await rig.run(4 * MINUTE);
  rig.wantedW = 8_000;
  await rig.run(7 * MINUTE);
  expect(rig.gateway.outbox.status().refused).toBe(0);
  expect(await lastVerdicts(rig)).toEqual(['passed', 'passed']);
  rig.wantedW = 0;
  await rig.run(3 * MINUTE);
  for (const { connectors } of rig.fleet.chargers) if (connectors[0].outlet.visit) connectors[0].unplug();
  await rig.run(3 * MINUTE);
  const lines = await expectStatementsToEqual(rig.ledger, rig.dir, '2026-01');
  expect(lines.filter(({ driver }) => driver === '(unknown)')).toHaveLength(1);
  const billed = lines.filter(({ bill }) => bill).map(({ chargerId }) => chargerId);
  // The seventh came after the backup, so its permission is lost.
  expect(billed.sort(), 'each car is billed once').toEqual(rig.sites.toSpliced(6, 1).map(({ id }) => id));

  const fresh = join(tempDir(), 'fresh');
  expect((await afrr('restore', backup, '--dir', fresh)).code).toBe(0);
  expect((await verifyLedgerFile(join(fresh, 'ledger.db'))).ok).toBe(true);
});

test('on an empty machine it starts with the certificates and prices that config.json named, wherever they lay', async () => {
  const [dir, elsewhere] = [tempDir(), tempDir()];
  const certificate = await writeCertificate(elsewhere, 'gateway.example');
  writeFileSync(join(dir, 'my prices.csv'), 'time,price_eur_per_mwh\n2026-01-15T18:00Z,100\n2026-01-15T19:00Z,120\n');
  const tls = { ...certificate.files, port: 0 };
  const rig = await activated([], {
    dir,
    gateway: { http: { tls }, ocpp: { tls }, planning: { energyPricesFile: 'my prices.csv' } },
  });
  const backup = join(tempDir(), 'backup');
  expect((await afrr('backup', backup, '--dir', dir, '--json')).json()).toMatchObject({ missing: [] });
  await rig.stopGateway();
  rmSync(elsewhere, { recursive: true });

  const fresh = join(tempDir(), 'fresh');
  const { stdout } = await afrr('restore', backup, '--dir', fresh);
  expect(stdout).toContain(`${tls.certFile} is gone, so config.json now names its copy, named/1-cert.pem`);
  const bsp = await startBsp(fresh);
  expect(await getSecurely(`${bsp.httpsUrl}/api/me`, certificate, rig.operatorToken)).toMatchObject({ status: 200 });
  expect(bsp.ocppTlsUrl).toMatch(/^wss:/);
  await withLedger(fresh, 'auditor', (ledger) =>
    expectStatementsToEqual(ledger, fresh, new Date().toISOString().slice(0, 7)),
  );
});

test('a backup in format 1 is restored, and one whose copies lie outside it is refused', async () => {
  const rig = await Rig.start();
  const backup = join(tempDir(), 'backup');
  const { files } = backUp(rig.dir, backup, 0);
  const manifest = (fields) =>
    writeFileSync(join(backup, 'backup.json'), JSON.stringify({ madeMs: 0, files, ...fields }));
  manifest({ version: 1 });
  expect((await restore(backup, join(tempDir(), 'fresh'), rig.host)).files).toEqual(files);
  manifest({ version: 2, named: [{ path: 'a', copy: '../../etc' }] });
  await expect(restore(backup, join(tempDir(), 'fresh'), rig.host)).rejects.toThrow(/named.*copy/);
});

test('every setting that names a file is one that a backup knows', () => {
  const named = new Set(
    JSON.stringify(z.toJSONSchema(configSchema, { io: 'input', unrepresentable: 'any' })).match(
      /\w+File|profile|wallet/g,
    ),
  );
  const source = readFileSync(join(ROOT, 'src/deployment/named-files.ts'), 'utf8');
  expect(named.size).toBeGreaterThan(8);
  expect([...named].filter((name) => !source.includes(`'${name}'`))).toEqual([]);
});
