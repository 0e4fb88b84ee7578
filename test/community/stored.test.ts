import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commitmentOf } from '../../chaincode/community/facts.js';
import { embeddedSource } from '../../src/audit/verify/source.js';
import { withReplayed } from '../../src/audit/verify/verify-ledger.js';
import { ChargerRegistry } from '../../src/bsp/access/charger-registry.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { AreaMeter } from '../../src/community/gateway/area-meter.js';
import { MeterLog } from '../../src/community/home/meter-log.js';
import { openHomeStore } from '../../src/community/home/store.js';
import { MarketReader } from '../../src/community/market-ledger.js';
import { loadConfig } from '../../src/deployment/config.js';
import { Documents, timeKey } from '../../src/runtime/documents.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { collect, ROOT, tempDir } from '../helpers/basics.js';

test('what format 8 stored of a community opens whole', async () => {
  const [sample, dir] = [join(ROOT, 'test/fixtures/format-8'), tempDir()];
  const facts = JSON.parse(readFileSync(join(sample, 'facts.json'), 'utf8'));
  for (const name of ['ledger', 'gateway', 'home'])
    new Sqlite(join(dir, `${name}.db`)).exec(readFileSync(join(sample, `${name}.sql`), 'utf8'));
  const { community } = loadConfig(sample);
  expect(community).toMatchObject({ name: 'street', gateway: { member: 'bsp1', areas: ['sim-1'] } });
  const [gateway, home] = [openGatewayStore(join(dir, 'gateway.db'), 'existing'), openHomeStore(dir)];
  expect(new ChargerRegistry(gateway).require(facts.barredCharger).barredUntilMs).toBeGreaterThan(facts.nowMs);

  await withReplayed(embeddedSource(join(dir, 'ledger.db')), async (ledger, { head }) => {
    const market = new MarketReader(ledger, community.name);
    const {
      accounts,
      market: { id, timetable },
    } = await market.snapshot();
    expect({ head, accounts, rounds: await collect(market.rounds()) }).toEqual({
      head: facts.head,
      accounts: facts.accounts,
      rounds: facts.rounds,
    });

    const { roundMs } = timetable;
    const { startMs } = facts.rounds.findLast(({ settled }) => settled);
    const marks = new Documents(home, 'marks');
    const readings = new Map((await market.query('getRound', { startMs })).readings);
    expect(new MeterLog(roundMs, marks, marks.all()).reading(startMs)).toEqual(readings.get('ann'));
    expect(new AreaMeter({ database: gateway, roundMs }).reading(startMs)).toEqual(readings.get('bsp1'));

    // Both had sealed the next round's orders, and can still open them.
    const openMs = facts.rounds.at(-1).startMs + roundMs;
    const seals = new Map((await market.query('getRound', { startMs: openMs })).seals);
    for (const [name, openings] of [
      ['ann', new Documents(home, 'openings')],
      ['bsp1', new Documents(gateway, 'community-openings')],
    ])
      expect(commitmentOf(id, name, openings.get(timeKey(openMs)))).toBe(seals.get(name));
  });
});
