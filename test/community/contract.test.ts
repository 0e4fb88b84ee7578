import { expect, test } from 'vitest';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { tempDir } from '../helpers/basics.js';
import { buy, Street, sell } from '../helpers/community.js';
import { embeddedParties } from '../helpers/market.js';
import { scenarios } from './scenarios.js';

test.each(Object.entries(scenarios))('%s', async (_name, scenario) => {
  const { ledgers, path } = embeddedParties(tempDir());
  await scenario(ledgers.dso);
  expect(await verifyLedgerFile(path)).toMatchObject({ ok: true });
});

async function settledStreet(members) {
  const { ledgers, path } = embeddedParties(tempDir());
  const street = await Street.found(ledgers.dso, members);
  const sign = (i) => (i % 2 === 0 ? 1 : -1);
  const round = await street.clear(
    Object.fromEntries(members.map((name, i) => [name, [(sign(i) > 0 ? buy : sell)(100)]])),
  );
  await street.settle(round, Object.fromEntries(members.map((name, i) => [name, 100 * sign(i)])));
  return { street, round, file: new Sqlite(path), path };
}

test('a round has as many keys with 200 members as with two', async () => {
  const keysOf = async (count) => {
    const { file, round } = await settledStreet(Array.from({ length: count }, (_, i) => `m${i}`));
    return file.all('SELECT key FROM state WHERE key LIKE ?', [`%${round}%`]).length;
  };
  expect([await keysOf(2), await keysOf(200)]).toEqual([7, 7]);
});

test('a balance that is changed in the file is exposed by a replay', async () => {
  const { file, path } = await settledStreet(['ann', 'bob']);
  file.run(
    "UPDATE state SET value = replace(value, '998000000', '999000000') WHERE key LIKE 'community/accounts/%'",
    [],
  );
  expect((await verifyLedgerFile(path)).fault).toMatch(/^state: community\/accounts\/.* differs/);
});

test('a market of a later version is left alone', async () => {
  const { file, street } = await settledStreet(['ann', 'bob']);
  file.run(
    `UPDATE state SET value = replace(value, '"version":1', '"version":2') WHERE key LIKE 'community/market/%'`,
    [],
  );
  await expect(street.ledger.snapshot()).rejects.toThrow(/has version 2; this contract knows 1/);
  await expect(street.send(street.time(street.clockMs + 1))).rejects.toThrow(/has version 2/);
});
