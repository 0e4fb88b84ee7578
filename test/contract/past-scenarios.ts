import { expect } from 'vitest';
import { commitmentTo } from '../helpers/commitment.js';
import { dropping, FIRST_RULES, PLUGGED, refused, steady, WINDOWS_MS } from '../helpers/market.js';

const rising = (ms) => (ms < 0 ? -6_000 : -11_000);
const states = async (market) => (await market.samples()).map(({ state }) => state[0]).join('');

/** Nothing that counts is chosen afterwards. */
export const pastScenarios = {
  async 'cheat: rows that add up to the live figure count only as they were committed'(market) {
    await market.newDay();
    const [a, b] = [await market.plug('a'), await market.plug('b')];
    const live = (ms) => [
      [b, 0, -3_000],
      [a, 0, dropping(ms)],
    ];
    const shifted = (ms) =>
      ms === 20_000
        ? [
            [a, 0, -7_000],
            [b, 0, -2_000],
          ]
        : live(ms);
    await (await market.step(shifted, { liveAt: live, commits: true })).byBoth();
    expect(await states(market)).toBe('iiiiimmmmmiiiii');
    expect((await market.samples())[5]).toMatchObject({ isUncommitted: true, poolW: -9_000, toldW: -9_000 });
    expect(await market.outcome()).toMatchObject({
      verdict: 'failed',
      logEvidence: 'disputed',
      amountCents: 0,
      forfeitedCents: 55,
    });
    await market.unplug(['a', 'b'], 60_000);
  },

  async 'a BSP that gives no commitment is heard only where the rulebook needs none'(market) {
    for (const [rules, inBand] of [
      [{}, 0],
      [FIRST_RULES, 15],
    ]) {
      await market.newDay(rules);
      const asset = await market.plug('car');
      await (await market.step((ms) => [[asset, 0, dropping(ms)]], { commits: 'none' })).byBoth();
      expect(await market.outcome()).toMatchObject({ inBand, evidence: 'single' });
      await market.unplug(['car'], 60_000);
    }
  },

  async 'cheat: rows that the TSO was not told, or that differ from what it was told, are missing'(market) {
    for (const [toldW, logEvidence] of [
      [null, 'single'],
      [-11_000, 'disputed'],
    ]) {
      await market.newDay(FIRST_RULES);
      const asset = await market.plug('car');
      const rows = (ms) => [[asset, 0, dropping(ms)]];
      await (await market.step(rows, { liveAt: (ms) => (ms < 0 ? rows(ms) : toldW && [[asset, 0, toldW]]) })).byBoth();
      expect(await market.outcome()).toMatchObject({ inBand: 0, logEvidence, amountCents: 0 });
      await market.unplug(['car'], 60_000);
    }
  },

  async 'cheat: downward, silence or a dropped window owes as much as logging'(market) {
    for (const kept of [WINDOWS_MS, [-20_000, 0, 40_000], [0, 20_000, 40_000], []]) {
      await market.newDay(FIRST_RULES);
      const asset = await market.plug('car');
      const logs = await market.step((ms) => [[asset, 0, rising(ms)]], { setpointW: -5_000 });
      await logs.byTso();
      await logs.byBsp(kept);
      expect(await market.outcome()).toMatchObject({ amountCents: -83, closedByTso: kept.length === 0 });
      await market.unplug(['car'], 60_000);
    }
  },

  async 'cheat: a P0 is not kept by telling the TSO nothing more'(market) {
    await market.newDay({ staleMs: 30_000 });
    const asset = await market.plug('car');
    await market.bid({ isp: -1 });
    const rows = (ms) => [[asset, 0, ms < -40_000 ? -11_000 : -6_000]];
    const liveAt = (ms) => (ms < -40_000 || ms >= 0 ? rows(ms) : null);
    await (await market.step(rows, { liveAt, windowsMs: [-60_000, -40_000, ...WINDOWS_MS] })).byBoth();
    expect(await market.outcome()).toMatchObject({ inBand: 0 });
    await market.unplug(['car'], 60_000);
  },

  async 'a joiner starts from its reading, whatever it claims, and its share is never matched'(market) {
    await market.newDay();
    const late = { pluggedMs: -120_000, permittedMs: 0, startW: -90_000 };
    const logs = await market.step((ms) => (ms < 0 ? [] : [[asset, 0, ms === 0 ? -11_000 : -6_000]]));
    await logs.byBsp([-20_000]);
    const asset = await market.plug('car', late);
    await market.carry([market.saw('car', { 'plug-in': -120_000, permission: 0 })]);
    await logs.byBsp([0, 20_000, 40_000]);
    await logs.byTso();
    await market.witness((ms) => (ms === 0 ? -11_000 : -6_000), { windowsMs: [0, 20_000, 40_000] });
    expect((await market.records('deltaP'))[1]).toMatchObject({
      lateStarts: [[asset, market.at(0), -11_000]],
      joinedW: [-11_000, 0, 0, 0, 0],
    });
    expect((await market.isp()).verification).toMatchObject({
      verdict: 'passed',
      stakesW: { matched: 0, single: 50_000 },
    });
    await market.witness(() => -6_000, { windowsMs: [0], witness: 'meter' });
    expect(await market.outcome()).toMatchObject({ amountCents: 0, heldCents: 55 });
    await market.unplug(['car'], 60_000);
  },

  async 'cheat: hiding the sample in which a car joined leaves the baseline as the TSO was told'(market) {
    await market.newDay({ passBp: 5_000 });
    const opened = [await market.bid({ direction: 'down' })];
    await market.readings(-20_000, []);
    await market.dispatch(-20_000, 0);
    const asset = await market.plug('car', { permittedMs: 0 });
    for (const [ms, powerW] of [
      [0, -2_000],
      [20_000, -7_000],
      [40_000, -7_000],
    ]) {
      const timesMs = [0, 4_000, 8_000, 12_000, 16_000].map((offsetMs) => ms + offsetMs);
      const commitments = timesMs.map((tMs) =>
        commitmentTo(market.at(tMs), [[tMs === 0 ? -asset : asset, tMs - ms, powerW]]),
      );
      const joinedW = timesMs.map((tMs) => (tMs === 0 ? powerW : 0));
      await market.dispatch(ms, powerW, { opened, setpoints: ms === 0 ? [[0, -5_000]] : [], commitments, joinedW });
      if (ms > 0) await market.readings(ms, [[asset, 0, powerW]]);
    }
    expect((await market.samples()).at(-1)).toMatchObject({ baselineW: -2_000, deltaW: -5_000 });
    expect(await market.outcome({ prices: [null, -1_000_000] })).toMatchObject({
      evidence: 'disputed',
      amountCents: 33,
      heldCents: 22,
    });
    await market.unplug(['car'], 60_000);
  },

  async 'cheat: a witness is not escaped by logging no alias, or another'(market) {
    for (const [own, trueW, evidence] of [
      ['own', steady, 'disputed'],
      ['own', dropping, 'single'],
      ['car', steady, 'disputed'],
    ]) {
      await market.newDay();
      const [asset, idle] = [await market.plug(own), await market.plug('idle')];
      if (own === 'car') await market.alias('car', 'nobody');
      await (
        await market.step((ms) => [
          [asset, 0, dropping(ms)],
          [idle, 0, 0],
        ])
      ).byBoth();
      await market.witness(trueW, { by: 'tso' });
      expect(await market.outcome()).toMatchObject({ evidence, amountCents: evidence === 'disputed' ? 0 : 83 });
      await market.unplug([own, 'idle'], 60_000);
    }
  },

  async 'cheat: a witness is not escaped by giving its name to a later session'(market) {
    for (const [trueW, evidence] of [
      [steady, 'disputed'],
      [() => 0, 'single'],
    ]) {
      await market.newDay();
      const asset = await market.plug('car');
      await (await market.step((ms) => [[asset, 0, dropping(ms)]])).byBoth();
      await market.unplug(['car'], 60_000);
      await market.plug('car', { pluggedMs: 180_000 });
      await market.witness(trueW, { by: 'tso' });
      expect(await market.outcome()).toMatchObject({ evidence });
      await market.unplug(['car'], 200_000);
    }
  },

  async 'cheat: a car that went the wrong way is not hidden by a steady row, a blank one or an early unplug'(market) {
    for (const trick of ['steady', 'blank', 'unplug']) {
      await market.newDay({ maxStaleBp: 5_000, witnessEventSkewMs: 0 });
      const [good, bad] = [await market.plug('good'), await market.plug('bad')];
      const others = (ms) => (ms < 0 || trick === 'steady' ? [[bad, 0, -2_000]] : trick === 'blank' ? [[bad]] : []);
      const goodW = (ms) => (trick === 'steady' || ms < 0 ? dropping(ms) : -8_000);
      const rows = (ms) => [[good, 0, goodW(ms)], ...others(ms)];
      const logs = await market.step(rows, { liveAt: (ms) => rows(ms).filter((row) => row.length > 1) });
      await logs.byBsp([-20_000]);
      if (trick === 'unplug') await market.unplug(['bad'], 0);
      await logs.byBsp([0, 20_000, 40_000]);
      await logs.byTso();
      await market.witness(goodW, { name: 'good' });
      await market.witness((ms) => (ms < 0 || trick !== 'steady' ? -2_000 : -4_000), { name: 'bad' });
      expect(await market.outcome(), trick).toMatchObject({ verdict: 'passed', amountCents: 50, heldCents: 33 });
      await market.unplug(trick === 'unplug' ? ['good'] : ['good', 'bad'], 60_000);
    }
  },

  async 'an unplug counts as its witness says, in whichever order, and only until the close'(market) {
    for (const [unplugMs, isLate, evidence] of [
      [0, false, 'matched'],
      [200_000, false, 'disputed'],
      [0, true, 'single'],
    ]) {
      await market.newDay();
      const rows = (await market.witnessedCar())(() => -5_000);
      const logs = await market.step((ms) => (ms < 0 ? rows(ms) : []));
      await logs.byBsp([-20_000]);
      await market.unplug(['car'], 0);
      await logs.byBsp([0, 20_000, 40_000]);
      await logs.byTso();
      await market.witness(() => -5_000, { windowsMs: [-20_000] });
      if (isLate) await market.outcome();
      await market.carry([market.saw('car', { unplug: unplugMs })]);
      await market.carry([market.saw('car', { unplug: -1_000 }, { witness: 'meter' })]);
      expect(await market.outcome()).toMatchObject({ evidence });
    }
  },

  async 'a plug-in counts as matched only if its witness confirms it, and the car joins at once'(market) {
    for (const [said, pluggedMs, evidence] of [
      [{ 'plug-in': 0 }, 0, 'matched'],
      [{ permission: 0 }, 0, 'single'],
      [{ 'plug-in': -121_000 }, -121_000, 'single'],
    ]) {
      await market.newDay();
      const powerAt = (ms) => (ms === 0 ? 0 : -5_000);
      const logs = await market.step((ms) => (ms < 0 ? [] : [[asset, 0, powerAt(ms)]]), { setpointW: -5_000 });
      await logs.byBsp([-20_000]);
      const asset = await market.plug('car', { pluggedMs, permittedMs: 0 });
      await logs.byBsp([0, 20_000, 40_000]);
      await logs.byTso();
      await market.witness(powerAt, { windowsMs: [0, 20_000, 40_000] });
      await market.carry([market.saw('car', said)]);
      expect(await market.outcome()).toMatchObject({ verdict: 'passed', evidence });
      await market.unplug(['car'], 60_000);
    }
  },

  async 'cheat: a fee is not raised after the plug-in, and rows that cancel take nothing from a witnessed driver'(
    market,
  ) {
    await market.newDay();
    await market.tariff(-200_000, { feeCentsPerHour: 100 });
    const rows = (await market.witnessedCar())(rising);
    await market.tariff(-199_000, { feeCentsPerHour: 100_000 });
    const [up, down] = [await market.plug('up'), await market.plug('down')];
    const ghosts = (ms) => [
      [up, 0, ms < 0 ? 0 : 500_000],
      [down, 0, ms < 0 ? 0 : -500_000],
    ];
    await (await market.step((ms) => [...rows(ms), ...ghosts(ms)], { setpointW: -5_000 })).byBoth();
    expect(await market.outcome({ prices: [null, -1_000_000] })).toMatchObject({ amountCents: 83 });
    expect(await market.records('reward')).toMatchObject([{ shares: [[rows(0)[0][0], 83, 41]] }]);
    await market.events([['unshake', 'car', 60_000, { metered: [] }]]);
    expect(await market.records('bill')).toMatchObject([{ operatorCents: 5 }]);
    await market.unplug(['up', 'down'], 60_000);
  },

  async 'readings count for nothing under a bid that the two parties logged differently'(market) {
    await market.newDay(FIRST_RULES);
    const logs = await market.plainActivation({ bidBy: ['tso'] });
    await market.bid({ by: ['bsp1'], sizeW: 9_000 });
    await logs.byBsp();
    await logs.byTso();
    expect(await market.outcome()).toMatchObject({ inBand: 0, evidence: 'disputed', amountCents: 0 });
  },

  async 'a disputed setpoint, and a P0 that differs from what was told, mark the ISP'(market) {
    await market.newDay();
    const rows = (await market.witnessedCar())(dropping);
    await (await market.step(rows)).byTso();
    for (const ms of WINDOWS_MS) await market.readings(ms, rows(ms));
    await market.witness(dropping);
    expect((await market.isp()).verification.evidence).toBe('matched');
    await market.readings(60_000, rows(0), { setpoints: [[0, 4_000]] });
    expect(await market.outcome()).toMatchObject({ verdict: 'passed', logEvidence: 'disputed', amountCents: 83 });
    await market.unplug(['car'], 80_000);

    await market.newDay();
    const logs = await market.plainActivation();
    await logs.byBsp();
    await logs.byTso(() => -6_000);
    expect(await market.outcome()).toMatchObject({ verdict: 'failed', logEvidence: 'disputed' });
  },

  async 'a pseudonym that is used again leaves the first session as it was'(market) {
    await market.newDay();
    const story = (more) => market.ledgers.auditor.query('getSession', { pseudonym: market.pseudonym('car'), ...more });
    await refused(story(), 'not-found', /no session has/);
    await market.plug('car', { bsp: 'bsp2' });
    await market.unplug(['car'], 0, 'bsp2');
    const first = await story();
    for (const bsp of ['bsp2', 'bsp1']) {
      await market.plug('car', { bsp, pluggedMs: 1_000 });
      await market.unplug(['car'], 2_000, bsp);
    }
    expect(await story()).toEqual({ ...first, sessions: 3 });
    expect(await story({ nth: 2 })).toMatchObject({ records: [{ bsp: 'bsp2', atMs: market.at(1_000) }, {}, {}] });
    expect(await story({ bsp: 'bsp1' })).toMatchObject({ sessions: 1, records: [{ bsp: 'bsp1' }, {}, {}] });
    await refused(story({ nth: 4 }), 'not-found', /no further session/);
    await market.carry([market.saw('car', PLUGGED)]);
    expect((await story()).records[0].bsp).toBe('bsp1');
  },
};
