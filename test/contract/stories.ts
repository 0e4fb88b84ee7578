import { expect } from 'vitest';
import { dropping, FIRST_RULES, PLUGGED, steady, WINDOWS_MS } from '../helpers/market.js';

const STRICT = { ...FIRST_RULES, minMatchedBp: 9_500 };
const HONOURED = { verdict: 'passed', evidence: 'matched', amountCents: 83 };

async function plain(market, loggedW, trueW, rules = STRICT) {
  await market.newDay(rules);
  const rows = await market.witnessedCar();
  await (await market.step(rows(loggedW))).byBoth();
  await market.witness(trueW);
  await market.unplug(['car'], 60_000);
  return market.outcome();
}

/** What version 1 got wrong, told under its rulebook and with a TSO that logs no commitments. */
export const stories = {
  async 'story: honest delivery is paid'(market) {
    expect(await plain(market, dropping, dropping)).toMatchObject(HONOURED);
  },

  async 'story: no delivery fails'(market) {
    expect(await plain(market, steady, steady)).toMatchObject({ verdict: 'failed', amountCents: 0 });
  },

  async 'story: a backdated session does not move the baseline'(market) {
    await market.newDay(STRICT);
    const powerAt = (ms) => (ms < 0 ? -11_000 : -10_700);
    const logs = await market.step((await market.witnessedCar())(powerAt));
    await logs.byTso();
    await logs.byBsp([-20_000]);
    await market.plug('ghost', { pluggedMs: -100_000, permittedMs: -99_999, startW: -4_700 });
    await market.unplug(['ghost'], -99_998);
    await logs.byBsp([0, 20_000, 40_000]);
    await market.witness(powerAt);
    expect(await market.outcome()).toMatchObject({ verdict: 'failed', amountCents: 5 });
    expect((await market.records('unshake'))[0].effectiveMs).toBe(market.at(-3_999));
    await market.unplug(['car'], 60_000);
  },

  async 'story: leaving out idle windows picks no old P0'(market) {
    await market.newDay(STRICT);
    const powerAt = (ms) => (ms < -40_000 ? -11_000 : -6_000);
    const [rows, windowsMs] = [(await market.witnessedCar())(powerAt), [-60_000, -40_000, ...WINDOWS_MS]];
    await market.bid({ isp: -1 });
    await (await market.step((ms) => (ms < -40_000 || ms >= 0) && rows(ms), { liveAt: rows, windowsMs })).byBoth();
    await market.witness(powerAt, { windowsMs });
    expect(await market.outcome()).toMatchObject({ verdict: 'failed', inBand: 0, amountCents: 0 });
    await market.unplug(['car'], 60_000);
  },

  async "story: one BSP's sums do not stop the TSO's log"(market) {
    await market.newDay(FIRST_RULES);
    const logs = await market.step(() => []);
    await logs.byBsp([-20_000]);
    const first = market.lastAsset.bsp1 ?? 0;
    const ghosts = Array.from({ length: 20 }, (_, i) => [
      ['handshake', `ghost${i}`, -3_000],
      ['available', `ghost${i}`, -2_999, { asset: first + i + 1, startW: -1e10 }],
      ['unshake', `ghost${i}`, -2_998],
    ]);
    await market.events(ghosts.flat());
    market.lastAsset.bsp1 = first + ghosts.length;
    await logs.byBsp([0, 20_000, 40_000]);
    await logs.byTso();
    expect(await market.outcome()).toMatchObject({ verdict: 'failed', amountCents: 0 });
    expect(new Set((await market.samples()).map(({ baselineW }) => baselineW))).toEqual(new Set([0]));
  },

  async 'story: a backdated unplug does not let a car be sold twice'(market) {
    await market.newDay(STRICT);
    for (const [bsp, pluggedMs] of [
      ['bsp1', -120_000],
      ['bsp2', -119_999],
    ]) {
      const asset = await market.plug(bsp, { bsp, pluggedMs });
      await market.alias(bsp, 'car', bsp);
      await market.carry([market.saw('car', PLUGGED, { bsp })], { bsp });
      await (await market.step((ms) => [[asset, 0, dropping(ms)]], { bsp })).byBoth();
      await market.witness(dropping, { bsp });
      await market.unplug([bsp], -119_999, bsp);
    }
    for (const bsp of ['bsp1', 'bsp2'])
      expect(await market.outcome({ bsp })).toMatchObject({ verdict: 'failed', evidence: 'disputed' });
  },

  async 'story: invented readings are disputed, however they are dated'(market) {
    for (const takenMs of [-31_000, -51_000]) {
      await market.newDay(FIRST_RULES);
      await (await market.step((await market.witnessedCar())(dropping, takenMs))).byBoth();
      for (const ms of WINDOWS_MS.toReversed()) await market.witness(steady, { by: 'tso', windowsMs: [ms] });
      expect(await market.outcome()).toMatchObject({ evidence: 'disputed' });
      const evidence = (await market.records('deltaP')).map((record) => record.evidence);
      expect(evidence).toEqual(['matched', takenMs > -50_000 ? 'disputed' : 'single', 'disputed', 'disputed']);
      await market.unplug(['car'], 60_000);
    }
  },

  async 'story: a second witness who speaks first does not silence the first'(market) {
    await market.newDay(FIRST_RULES);
    await (await market.step((await market.witnessedCar())(dropping))).byBoth();
    await market.witness(dropping, { witness: 'meter' });
    await market.witness(steady, { by: 'tso' });
    expect(await market.outcome()).toMatchObject({ evidence: 'disputed', sharesBp: { disputed: 10_000 } });
    await market.unplug(['car'], 60_000);
  },

  async "story: P0's statement may come last"(market) {
    await market.newDay(STRICT);
    await (await market.step((await market.witnessedCar())(dropping))).byBoth();
    for (const ms of [0, 20_000, 40_000, -20_000]) await market.witness(dropping, { windowsMs: [ms] });
    expect(await market.outcome()).toMatchObject(HONOURED);
    await market.unplug(['car'], 60_000);
  },

  async "story: a rival who claims the witness's pseudonym first harms no one"(market) {
    await market.newDay(STRICT);
    const asset = await market.plug('own');
    await market.carry([market.saw('car', PLUGGED)]);
    await market.events(
      [
        ['handshake', 'car', -market.startMs],
        ['unshake', 'car', 1 - market.startMs],
      ],
      'bsp2',
    );
    await market.alias('own', 'car');
    await (await market.step((ms) => [[asset, 0, dropping(ms)]])).byBoth();
    await market.witness(dropping);
    expect(await market.outcome()).toMatchObject(HONOURED);
    const story = await market.ledgers.auditor.query('getSession', { pseudonym: market.pseudonym('car') });
    expect(story).toMatchObject({ sessions: 2, records: [{ bsp: 'bsp1' }, { asset }] });
    await market.unplug(['own'], 60_000);
  },

  async 'story: the order of the prices does not matter'(market) {
    const prices = [
      [-4, 1_000_000],
      [-2, null],
      [-1, null],
      [0, null],
      [-2, 3_000_000],
    ];
    for (const before of [5, 4, 0]) {
      await market.newDay({ ...FIRST_RULES, missingPrice: 'last-known' });
      const asset = await market.plug('car');
      for (const [isp, up] of prices.slice(0, before)) await market.prices(isp, up, null);
      await (await market.step((ms) => [[asset, 0, dropping(ms)]])).byBoth();
      for (const [isp, up] of prices
        .slice(before)
        .toReversed()
        .sort(([, a], [, b]) => !b - !a))
        await market.prices(isp, up, null);
      expect(await market.outcome()).toMatchObject({ amountCents: 249, upCentsPerMWh: 3_000_000 });
      await market.unplug(['car'], 60_000);
    }
  },
};
