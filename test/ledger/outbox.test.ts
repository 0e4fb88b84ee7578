import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Refusal } from '../../chaincode/contract/core/refusal.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { LedgerUnreachable } from '../../src/ledger/ledger.js';
import { Outbox } from '../../src/ledger/outbox.js';
import { systemClock } from '../../src/runtime/clock.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { quiet, tempDir } from '../helpers/basics.js';
import { embeddedParties, Market } from '../helpers/market.js';

async function setUp() {
  const dir = tempDir();
  const market = await Market.registered(embeddedParties(dir));
  const open = (submit, query = (...args) => market.ledgers.bsp1.query(...args)) => {
    const database = openGatewayStore(join(dir, 'gateway.db'), 'create');
    return {
      database,
      outbox: new Outbox({
        database,
        ledger: { submit, query },
        clock: systemClock,
        secrets: systemSecrets,
        logger: quiet,
      }),
    };
  };
  const event = (kind, name) => ({ events: [{ kind, pseudonym: market.pseudonym(name), atMs: market.at(0) }] });
  return { market, open, event, submit: (submission) => market.ledgers.bsp1.submit(submission) };
}

test('records outlive a ledger outage and a restart, and arrive once and in order although answers get lost', async () => {
  const { market, open, event, submit } = await setUp();
  const before = open(() => Promise.reject(new LedgerUnreachable('down'))).outbox;
  before.add('logSessions', event('handshake', 'a'));
  before.add('logSessions', event('unshake', 'a'));
  await before.flushed();
  expect(before.status()).toEqual({ pending: 2, refused: 0, fault: 'down' });
  await before.stop();

  let attempts = 0;
  const { outbox } = open(async (submission) => {
    const applied = await submit(submission);
    if (++attempts % 2 === 1) throw new LedgerUnreachable('the answer was lost');
    return applied;
  });
  await vi.waitFor(() => expect(outbox.status()).toEqual({ pending: 0, refused: 0, fault: null }), 5_000);
  expect(attempts).toBe(4);
  expect([(await market.records('handshake')).length, (await market.records('unshake')).length]).toEqual([1, 1]);
});

test('a refused record is kept with its reason, and does not hold up the rest', async () => {
  const { market, open, event, submit } = await setUp();
  const { outbox, database } = open(submit);
  outbox.add('logSessions', event('unshake', 'a'));
  outbox.add('logSessions', event('handshake', 'b'));
  await outbox.flushed();
  expect(database.all('SELECT refusal FROM outbox')).toEqual([{ refusal: expect.stringMatching(/no open handshake/) }]);
  expect(await market.records('handshake')).toHaveLength(1);
});

test('a record added in a database transaction that fails is never sent', async () => {
  const { market, open, event, submit } = await setUp();
  const { outbox, database } = open(submit);
  const failing = () => {
    outbox.add('logSessions', event('handshake', 'a'));
    throw new Error('disk full');
  };
  expect(() => database.transaction(failing)).toThrow('disk full');
  await outbox.flushed();
  expect(await market.records('handshake')).toEqual([]);
});

test('of a batch that is refused in part, the rest stands and the reason is kept', async () => {
  const { market, open, event, submit } = await setUp();
  const { outbox, database } = open(submit);
  outbox.add('logSessions', { events: [...event('unshake', 'a').events, ...event('handshake', 'b').events] });
  outbox.add('logBid', {});
  await outbox.flushed();
  expect(database.all('SELECT refusal FROM outbox ORDER BY position')).toMatchObject([
    { refusal: expect.stringMatching(/^refused in part: \[0\] unshake/) },
    {},
  ]);
  expect([outbox.lastRefused(['logSessions']), outbox.lastRefused(['logReadings'])]).toEqual([1, 0]);
  expect(await market.records('handshake')).toHaveLength(1);
});

test('records wait while the party is revoked, or the chaincode is older than they are', async () => {
  const { market, open, event, submit } = await setUp();
  const amend = (isRevoked) =>
    market.submit('tso', 'amendParty', { name: 'bsp1', atMs: 0, reason: 'a slip', isRevoked });
  const old = open(
    () => Promise.reject(new Refusal('invalid', 'an unknown field')),
    async () => ({}),
  ).outbox;
  old.add('logSessions', event('handshake', 'a'));
  await old.flushed();
  expect(old.status()).toEqual({ pending: 1, refused: 0, fault: expect.stringMatching(/version 1 .* upgrade it/) });
  await old.stop();
  await amend(true);
  const { outbox } = open(submit);
  await outbox.flushed();
  expect(outbox.status()).toEqual({ pending: 1, refused: 0, fault: expect.stringMatching(/revoked bsp1/) });
  await amend(false);
  await vi.waitFor(() => expect(outbox.status()).toEqual({ pending: 0, refused: 0, fault: null }), 5_000);
});
