import { expect, test, vi } from 'vitest';
import { Earnings } from '../../src/bsp/recording/earnings.js';
import { withLedger } from '../../src/deployment/party.js';
import { submitNow } from '../../src/ledger/ledger.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const submit = (rig, role, name, args) =>
  withLedger(rig.dir, role, (ledger) => submitNow(ledger, systemSecrets, name, args));

test("when the ledger's pool differs from its own, the gateway stops bidding, says so, mends it and goes on", async () => {
  const rig = await Rig.start();
  await rig.startTso();
  rig.startFleet(Array.from({ length: 8 }, () => visit()));
  await rig.run(3 * MINUTE);
  const { pseudonym } = (await rig.records('available')).find(({ asset }) => asset === 1);
  const [atMs, stranger] = [rig.clock.nowMs(), { pseudonym: 'f'.repeat(32), atMs: rig.clock.nowMs() }];
  const events = [
    { kind: 'unshake', pseudonym, atMs },
    { kind: 'handshake', ...stranger },
    { kind: 'available', ...stranger, asset: 500 },
  ];
  await submit(rig, 'bsp', 'logSessions', { events });

  const { ledger } = rig.gateway.outbox.deps;
  const query = ledger.query.bind(ledger);
  const slow = vi
    .spyOn(ledger, 'query')
    .mockImplementation((name, args) => (name === 'getRoster' ? Promise.reject(new Error('busy')) : query(name, args)));
  await rig.run(MINUTE);
  expect((await rig.api('/api/status')).body.alarms).toContainEqual(
    expect.objectContaining({ id: 'reconciling', severity: 'critical' }),
  );
  const bids = (await rig.records('bid')).length;
  await rig.run(3 * MINUTE);
  expect(await rig.records('bid')).toHaveLength(bids);

  slow.mockRestore();
  for (let i = 0; i < 18; i++) await rig.run(10_000);
  const { refused } = rig.gateway.outbox.status();
  rig.wantedW = 10_000;
  await rig.run(3 * MINUTE);
  expect((await rig.api('/api/status')).body.ledger).toMatchObject({ reconciling: false, refused });
  expect(await rig.ledger.query('getRoster', { bsp: 'bsp1' })).toEqual({
    assets: [2, 3, 4, 5, 6, 7, 8, 501],
    lastAsset: 501,
  });
  const verdicts = (await rig.records('verification')).filter(({ complete }) => complete);
  expect(verdicts.length).toBeGreaterThan(1);
  for (const verdict of verdicts) expect(verdict).toMatchObject({ verdict: 'passed', logEvidence: 'matched' });
});

test("a driver's earnings follow a corrected price", async () => {
  const rig = await Rig.start();
  await rig.startTso();
  rig.startFleet(Array.from({ length: 4 }, () => visit()));
  rig.wantedW = 8_000;
  await rig.run(6 * MINUTE);
  rig.wantedW = 0;
  await rig.run(4 * MINUTE);
  const earnings = new Earnings(rig.gateway.outbox.deps.database, rig.ledger, 'bsp1');
  const totals = async () => {
    await earnings.catchUp(START_MS);
    const paidCents = (await rig.records('reward')).reduce((sum, { operatorCents }) => sum - operatorCents, 0);
    expect([1, 2, 3, 4].reduce((sum, asset) => sum + earnings.centsOf(asset), 0)).toBe(paidCents);
    return paidCents;
  };
  const beforeCents = await totals();
  const { atMs: ispStartMs } = (await rig.records('settlement'))[1];
  await submit(rig, 'tso', 'correctPrices', {
    ispStartMs,
    upCentsPerMWh: 5_000_000,
    downCentsPerMWh: null,
    reason: 'a typo',
  });
  expect(await totals()).toBeGreaterThan(beforeCents + 100);
});
