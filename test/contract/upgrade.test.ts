import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { dropping, FIRST_RULES, Market, refused, steady } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';
import { expectUpgradedOutcome, UPGRADE_RULES, upgradeSteps } from './upgrade-steps.js';

async function underVersion1(rules) {
  const parties = memoryParties({ version: 1 });
  const market = await Market.witnessed(parties, { ...FIRST_RULES, ...rules });
  return { parties, market, upgrade: () => Object.assign(parties, { version: 2 }) };
}

const STEPS = upgradeSteps(new Market({})).length;

test.each(Array.from({ length: STEPS + 1 }, (_, i) => i))(
  'an upgrade after step %i changes no outcome',
  async (cut) => {
    const { market, upgrade } = await underVersion1(UPGRADE_RULES);
    const steps = upgradeSteps(market);
    for (const step of steps.slice(0, cut)) await step();
    const judged = (await market.records('verification')).length;
    upgrade();
    for (const step of steps.slice(cut)) await step();
    await expectUpgradedOutcome(market);
    // The second ISP goes on from a baseline that was taken in the first.
    const versions = (await market.records('verification')).map(({ contractVersion }) => contractVersion);
    expect(versions).toEqual(judged > 0 ? [1, 1] : [2, 2]);
  },
);

test('version 1 cannot write after version 2, nor that after a later one', async () => {
  const { market, parties, upgrade } = await underVersion1();
  await market.plug('car');
  upgrade();
  expect(await market.ledgers.bsp1.query('getRoster', { bsp: 'bsp1' })).toEqual({ assets: [1], lastAsset: 1 });
  await market.plug('second');
  parties.version = 1;
  await expect(market.plug('third')).rejects.toThrow('the ledger has format 2; this contract knows 1');
  upgrade().values.set('format', '3');
  await expect(market.plug('third')).rejects.toMatchObject({
    name: 'Error',
    message: 'the ledger has format 3; this contract knows 2',
  });
});

test('what version 1 paid for a cheat can be taken back, and its settlement is kept', async () => {
  const { market, upgrade } = await underVersion1();
  const logs = await market.step((await market.witnessedCar())(dropping), {
    liveAt: (ms) => ms < 0 && [[1, 0, -11_000]],
  });
  await logs.byTso([-20_000]);
  for (const ms of [0, 20_000, 40_000])
    await market.dispatch(ms, null, {
      setpoints: ms ? [] : [[0, 5_000]],
      opened: [{ bidId: 'up', direction: 'up', sizeW: 10_000, rateBpPerMin: 10_000, termsSalt: 'a'.repeat(32) }],
    });
  await logs.byBsp();
  expect(await market.outcome()).toMatchObject({ verdict: 'passed', amountCents: 83 });
  upgrade();
  await market.witness(steady);
  await market.submit('tso', 'resolveIsp', {
    bsp: 'bsp1',
    ispStartMs: market.at(0),
    releasedBp: 0,
    reason: 'it told us nothing',
  });
  expect(await market.outcome()).toMatchObject({
    verdict: 'passed',
    amountCents: 0,
    forfeitedCents: 83,
    superseded: [{ amountCents: 83 }],
  });
});

test('what version 1 had logged still bounds what comes after', async () => {
  const { market, upgrade } = await underVersion1();
  const asset = await market.plug('car');
  await market.plug('gone', { pluggedMs: -100_000 });
  await market.alias('gone', 'name');
  await market.unplug(['gone'], -50_000);
  await market.bid({ isp: 5 });
  await market.readings(0, [[asset]]);
  upgrade();
  await refused(market.readings(0, [[asset]]), 'conflict', /logged already/);
  await refused(market.unplug(['car'], 0, 'bsp2'), 'conflict', /no open handshake with bsp2/);
  await refused(
    market.submit('tso', 'setRulebook', { fromMs: market.at(300_000), rulebook: RULEBOOKS.lab }),
    'conflict',
    /bound/,
  );
  await market.plug('car', { bsp: 'bsp2' });
  await market.unplug(['car'], 0);
  expect(await market.records('unshake')).toMatchObject([{}, { effectiveMs: market.at(16_001) }]);
  const story = (name, bsp) => market.ledgers.auditor.query('getSession', { pseudonym: market.pseudonym(name), bsp });
  expect(await story('car')).toMatchObject({ sessions: 2, records: [{ bsp: 'bsp1' }, {}, {}] });
  await refused(story('name', 'bsp2'), 'not-found', /no session/);
  await market.plug('next', { pluggedMs: 20_000 });
  await market.alias('next', 'name');
  await market.carry([market.saw('name', { 'plug-in': 20_000 })]);
  expect((await market.records('handshake')).filter(({ soldTwice }) => soldTwice)).toEqual([]);
});

test('a bid that version 1 accepted is on no list, and the window before it still gives its P0', async () => {
  for (const [firstMs, tsoGap] of [
    [-20_000, undefined],
    [-40_000, 'p0'],
  ]) {
    const { market, upgrade } = await underVersion1();
    const asset = await market.plug('car');
    const logs = await market.step((ms) => [[asset, 0, dropping(ms)]]);
    upgrade();
    await logs.byTso([firstMs, 0]);
    await logs.byBsp();
    expect((await market.samples()).map((sample) => [sample.deltaW, sample.tsoGap])).toEqual(
      Array(5).fill([5_000, tsoGap]),
    );
  }
});

test('an ISP that was running at the upgrade is completed by its close, or goes on as version 1 began it', async () => {
  for (const [baseline, p0ToldW, moreMs, expected] of [
    ['frozen', -11_000, [], { samples: 5, inBand: 5, complete: true }],
    ['frozen', -1, [20_000], { samples: 10, inBand: 0 }],
    ['forecast', -1, [20_000], { samples: 10, inBand: 10, stakesW: { single: 0 } }],
    ['forecast', -11_000, [20_000], { samples: 10, inBand: 10, stakesW: { single: 50_000 } }],
    ['forecast', null, [20_000], { samples: 10, inBand: 5 }],
  ]) {
    const { market, upgrade } = await underVersion1({ baseline });
    const asset = await market.plug('car');
    const opened = [await market.bid()];
    const log = async (ms, toldW = dropping(ms)) => {
      const references = Array(5).fill({ powerW: -11_000, receivedMs: 0 });
      if (p0ToldW !== null || ms > 0) await market.readings(ms, [[asset, 0, dropping(ms)]]);
      await market.dispatch(ms, toldW, {
        references,
        opened: ms < 0 ? [] : opened,
        setpoints: ms === 0 ? [[0, 5_000]] : [],
      });
    };
    await log(-20_000, p0ToldW);
    await log(0);
    if (p0ToldW === null) await market.readings(20_000, [[asset, 0, -6_000]]);
    upgrade();
    for (const ms of moreMs)
      await (p0ToldW === null
        ? market.dispatch(ms, -6_000, { references: Array(5).fill({ powerW: -11_000, receivedMs: 0 }) })
        : log(ms));
    expect(await market.outcome(), `${baseline} ${p0ToldW}`).toMatchObject(expected);
  }
});

test("P0's statement may come after the upgrade, and what version 1 doubted stays in doubt", async () => {
  for (const [unplugMs, evidence] of [
    [0, 'matched'],
    [500_000, 'disputed'],
  ]) {
    const { market, upgrade } = await underVersion1();
    const rows = (await market.witnessedCar())(() => -5_000);
    const logs = await market.step((ms) => (ms < 0 ? rows(ms) : []));
    await logs.byBsp([-20_000]);
    await market.unplug(['car'], 0);
    await market.carry([market.saw('car', { unplug: unplugMs })]);
    await logs.byBsp([0, 20_000, 40_000]);
    await logs.byTso();
    upgrade();
    await market.witness(() => -5_000, { windowsMs: [-20_000] });
    expect(await market.outcome()).toMatchObject({ evidence, contractVersion: 1 });
  }
});
