import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { ReplayFile } from '../../src/audit/verify/replay-file.js';
import { Sqlite, StorageError } from '../../src/runtime/sqlite.js';
import { activated } from '../helpers/activated.js';
import { verifyExport, verifyLedgerFile } from '../helpers/audit.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { MINUTE, Rig } from '../helpers/rig.js';

test('a check goes on from its own state, gives what a whole one gives, and is not led onto another chain', async () => {
  const rig = await activated();
  const [ledger, statePath] = [join(rig.dir, 'ledger.db'), join(tempDir(), 'state.db')];
  const exported = async () => {
    const out = join(tempDir(), 'export.jsonl');
    await afrr('audit', 'export', '--dir', rig.dir, '--out', out);
    return out;
  };
  const short = await exported();
  const first = await verifyExport(short, { statePath });
  expect(first).toMatchObject({ ok: true, entriesBefore: 0 });
  await rig.run(3 * MINUTE);

  const forged = await exported();
  const lines = readFileSync(forged, 'utf8').split('\n');
  writeFileSync(forged, lines.with(-4, lines.at(-4).replace('"argsJson":"{', '"argsJson":"{ ')).join('\n'));
  expect((await verifyExport(forged, { statePath })).fault).toMatch(/does not match its hash/);

  const taken = vi.fn();
  const resumed = await verifyLedgerFile(ledger, { statePath, earlierHead: first.genesis, onProgress: taken });
  expect(resumed).toEqual({ ...(await verifyLedgerFile(ledger)), ok: true, entriesBefore: first.entries });
  expect(taken).toHaveBeenCalledTimes(resumed.entries - first.entries);
  expect((await verifyExport(short, { statePath })).fault).toMatch(/head of the earlier check.*shortened/);
  const other = await Rig.start();
  expect((await verifyLedgerFile(join(other.dir, 'ledger.db'), { statePath })).fault).toMatch(/another ledger/);

  const run = (...args) => afrr('audit', ...args, '--dir', rig.dir);
  expect((await run('verify', '--state', statePath)).stdout).toContain(
    `The first ${resumed.entries} were checked earlier`,
  );
  expect((await run('isps', '--state', statePath, '--json')).json().verifiedHead).toBe(resumed.head);
  expect(await run('verify', '--state', ledger)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/another kind of file/),
  });
  new Sqlite(ledger).exec("UPDATE state SET value = value || ' ' WHERE key = (SELECT min(key) FROM state)");
  expect((await verifyLedgerFile(ledger, { statePath })).fault).toMatch(/^state: .* differs/);
});

test("a failure of the checker's own disk is not held against the ledger", async () => {
  const rig = await Rig.start();
  vi.spyOn(ReplayFile.prototype, 'addLink').mockImplementationOnce(() => {
    throw new StorageError('database or disk is full');
  });
  await expect(verifyLedgerFile(join(rig.dir, 'ledger.db'))).rejects.toThrow(/disk is full/);
});

test("the API's checks and exports run outside the gateway, and leave nothing open in it", async ({ skip }) => {
  skip(!existsSync('/proc/self/fd'), 'it counts open files as Linux shows them');
  const rig = await activated();
  const token = rig.auditorToken;
  const download = () =>
    fetch(`${rig.gateway.httpUrl}/api/audit/export`, { headers: { authorization: `Bearer ${token}` } });
  const out = join(tempDir(), 'export.jsonl');
  writeFileSync(out, await (await download()).text());
  const { head, entries } = await verifyExport(out);
  const openFiles = () => readdirSync('/proc/self/fd').length;
  const [before, opened] = [openFiles(), vi.spyOn(Sqlite.prototype, 'exec')];
  for (let i = 0; i < 6; i++) await (i % 2 ? (await download()).body.cancel() : (await download()).text());
  const verify = async () => (await rig.api('/api/audit/verify?resume=true', { token })).body;
  expect([await verify(), await verify()]).toMatchObject([
    { ok: true, head, entriesBefore: 0 },
    { ok: true, head, entriesBefore: entries },
  ]);
  expect(opened).not.toHaveBeenCalled();
  // A few idle HTTP connections may stay.
  await vi.waitFor(() => expect(openFiles()).toBeLessThan(before + 6), 20_000);
});
