import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { accountOf } from '../../src/audit/account.js';
import { embeddedSource } from '../../src/audit/verify/source.js';
import { withReplayed } from '../../src/audit/verify/verify-ledger.js';
import { Awards } from '../../src/bsp/capacity/awards.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { loadConfig } from '../../src/deployment/config.js';
import { AwardLog } from '../../src/market/award-log.js';
import { openRecorderStore } from '../../src/recorder/store.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { ROOT, tempDir } from '../helpers/basics.js';

test('what format 9 stored for an outside TSO opens whole', async () => {
  const [sample, dir] = [join(ROOT, 'test/fixtures/format-9'), tempDir()];
  const { head, award, account } = JSON.parse(readFileSync(join(sample, 'facts.json'), 'utf8'));
  for (const name of ['ledger', 'gateway', 'recorder'])
    new Sqlite(join(dir, `${name}.db`)).exec(readFileSync(join(sample, `${name}.sql`), 'utf8'));
  expect(loadConfig(sample)).toMatchObject({
    tsoLink: { iec104: { port: 0 }, folder: {}, recorder: {} },
    gateway: { capacity: { blockH: 4 } },
  });
  const awards = new Awards({ database: openGatewayStore(join(dir, 'gateway.db'), 'existing') });
  expect(awards.obligedW(award.endMs - 1, 'down')).toBe(award.sizeW);
  expect(new AwardLog({ database: openRecorderStore(join(dir, 'recorder.db')) }).of(award.offerId)).toEqual(award);

  expect(account).toMatchObject({ isTsoAttested: false, capacity: { isps: 2, shortIsps: 0 } });
  await withReplayed(embeddedSource(join(dir, 'ledger.db')), async (ledger, verified) => {
    expect(verified.head).toBe(head);
    expect(await accountOf(ledger, {})).toMatchObject(account);
  });
});
