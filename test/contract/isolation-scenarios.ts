import { expect } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { dropping, refused, WINDOWS_MS } from '../helpers/market.js';

const YEAR_MS = 365 * 86_400_000;
const PAID = { verdict: 'passed', amountCents: 83, tsoGapWindows: 0 };

async function honest(market, options) {
  const asset = await market.plug('car');
  return market.step((ms) => [[asset, 0, dropping(ms)]], options);
}

/** No party's input stops another's, and no mistake stops its maker for good. */
export const isolationScenarios = {
  async 'a refused event costs only itself, also when the batch is sent again'(market) {
    await market.newDay();
    await market.plug('a');
    await market.plug('b');
    const [a, b] = ['a', 'b'].map(market.pseudonym);
    const events = [
      { kind: 'alias', pseudonym: a, alias: a },
      { kind: 'nonsense' },
      ...[a, b].map((pseudonym) => ({ kind: 'unshake', pseudonym, atMs: market.at(0) })),
    ];
    const submission = { id: `part-${market.startMs}`, name: 'logSessions', argsJson: JSON.stringify({ events }) };
    const refusals = [
      { index: 0, reason: expect.stringMatching(/has that name/) },
      { index: 1, reason: expect.stringMatching(/events\[1\]/) },
    ];
    expect(await market.ledgers.bsp1.submit(submission)).toMatchObject({ repeated: false, refused: refusals });
    expect(await market.ledgers.bsp1.submit(submission)).toMatchObject({ repeated: true, refused: refusals });
    await market.readings(0, []);
    await refused(market.alias('a', 'x', 'bsp2'), 'conflict', /no handshake with bsp2/);
    await market.alias('a', 'x');
    await refused(market.alias('a', 'y'), 'conflict', /an alias, already/);
  },

  async 'what is dated a year ahead blocks nothing'(market) {
    await market.newDay();
    const ahead = { fromMs: market.at(YEAR_MS), rulebook: RULEBOOKS.lab };
    await market.submit('tso', 'setRulebook', ahead);
    await market.submit('tso', 'setRulebook', { fromMs: market.at(-3_600_000), rulebook: market.rulebook });
    const logs = await honest(market);
    await market.bid({ isp: YEAR_MS / 60_000, by: ['bsp1'] });
    await market.tariff(YEAR_MS);
    await logs.byTso([-20_000, 0]);
    await logs.byBsp([-20_000, 0]);
    await market.close(YEAR_MS / 60_000);
    await market.dispatch(YEAR_MS + 60_000, 0);
    await market.plug('from the future', { pluggedMs: YEAR_MS });
    const { assets } = await market.ledgers.bsp1.query('getRoster', { bsp: 'bsp1' });
    await market.readings(
      YEAR_MS,
      assets.map((asset) => [asset]),
    );
    await logs.byTso([20_000, 40_000]);
    expect((await market.isp()).verification).toMatchObject({ samples: 5 });
    await logs.byBsp([20_000, 40_000]);
    expect(await market.outcome()).toMatchObject(PAID);
    await market.unplug(['car', 'from the future'], 60_000);
    await market.readings(60_000, []);
    await market.submit('tso', 'retractRulebook', { fromMs: ahead.fromMs, reason: 'the wrong year' });
    expect((await market.ledgers.tso.query('listRulebooks', {})).at(-1).fromMs).toBe(market.at(-3_600_000));
  },

  async 'the TSO takes back a window that it dated a little ahead, but none that is judged'(market) {
    await market.newDay();
    const logs = await honest(market);
    const retract = (tMs) =>
      market.submit('tso', 'retractDispatch', { bsp: 'bsp1', fromMs: market.at(tMs), reason: 'a slip' });
    await logs.byTso([-20_000, 0]);
    await logs.byBsp([-20_000, 0]);
    await market.dispatch(40_000, 0);
    await refused(logs.byTso([20_000]), 'conflict', /older than one that is/);
    await refused(retract(0), 'conflict', /judged already/);
    await refused(retract(60_000), 'not-found', /no window from/);
    await retract(40_000);
    await logs.byBsp([20_000, 40_000]);
    await logs.byTso([20_000, 40_000]);
    expect(await market.outcome()).toMatchObject(PAID);
    expect(await market.records('amendment')).toMatchObject([
      { change: { type: 'windows-retracted', windows: 1 }, reason: 'a slip' },
    ]);
    await market.unplug(['car'], 60_000);
  },

  async 'the TSO logs nothing into a closed ISP, no second bid, and no setpoint outside its window'(market) {
    await market.newDay();
    const [opening, salt] = [await market.bid(), 'c'.repeat(32)];
    const { commitment } = (await market.records('bid'))[0].revisions[0].tso;
    await market.submit('tso', 'logBid', {
      bsp: 'bsp1',
      ispStartMs: market.at(0),
      bidId: salt,
      revision: 1,
      atMs: 0,
      commitment,
    });
    await refused(
      market.dispatch(0, 0, { opened: [opening, { ...opening, bidId: salt }] }),
      'conflict',
      /another upward bid/,
    );
    for (const tMs of [-1, 20_000])
      await refused(
        market.dispatch(0, 0, { opened: [opening], setpoints: [[tMs, 1]] }),
        'invalid',
        /outside its window/,
      );
    for (const short of [{ commitments: [] }, { references: [] }])
      await refused(market.dispatch(0, 0, short), 'invalid', /each of the 5 samples/);
    await market.close();
    await refused(market.dispatch(40_000, 0), 'conflict', /closed/);
    await market.close(30);
    await refused(market.dispatch(30 * 60_000, 0), 'conflict', /closed/);
    await market.bid({ isp: 30 });
    await market.dispatch(30 * 60_000, 0);
  },

  async "a gap in the TSO's log is marked as the TSO's, and what rests on it is held"(market) {
    const lost = [
      [20_000, { samples: 10, inBand: 10, tsoGapWindows: 1, evidence: 'single', amountCents: 55, heldCents: 28 }],
      [-20_000, { samples: 15, inBand: 15, tsoGapWindows: 0, evidence: 'disputed', amountCents: 0, heldCents: 83 }],
      [40_000, { samples: 10, inBand: 10, tsoGapWindows: 1, amountCents: 55, heldCents: 0 }],
    ];
    for (const [lostMs, expected] of lost) {
      await market.newDay();
      const logs = await honest(market);
      await logs.byTso(WINDOWS_MS.filter((ms) => ms !== lostMs));
      await logs.byBsp();
      expect(await market.outcome()).toMatchObject({ verdict: 'passed', ...expected });
      expect(new Set((await market.samples()).map(({ tsoGap }) => tsoGap))).toContain(
        { 20000: 'sample', '-20000': 'p0' }[lostMs],
      );
      await market.submit('tso', 'resolveIsp', {
        bsp: 'bsp1',
        ispStartMs: market.at(0),
        releasedBp: 10_000,
        reason: 'our gap',
      });
      expect((await market.isp()).settlement).toMatchObject({ amountCents: lostMs === 40_000 ? 55 : 83, heldCents: 0 });
      await market.unplug(['car'], 60_000);
    }
  },

  async 'one close gives every ISP with a bid its verdict, or the reason why it has none'(market) {
    await market.newDay();
    const opened = [];
    for (const isp of [0, 1, 2, 3, 4, 5]) opened.push([await market.bid({ isp })]);
    await market.bid({ isp: 4, revision: 2, withdrawn: true });
    for (let ms = 0; ms < 260_000; ms += 20_000) {
      const setpoints = { 0: [[0, 500]], 120000: [[120_000, 0]] }[ms];
      await market.dispatch(ms, null, { opened: ms <= 60_000 ? opened[Math.floor(ms / 60_000)] : [], setpoints });
    }
    await market.close(5);
    expect(await market.records('verification')).toMatchObject(
      Array(3).fill({ verdict: 'failed', closed: true, closedByTso: true }),
    );
    expect(await market.records('unjudged')).toMatchObject([
      { reason: 'not-activated', tsoGapWindows: 0 },
      { reason: 'withdrawn', tsoGapWindows: 0 },
      { reason: 'tso-gap', tsoGapWindows: 3 },
    ]);
    expect((await market.isp(3)).unjudged.reason).toBe('not-activated');
  },
};
