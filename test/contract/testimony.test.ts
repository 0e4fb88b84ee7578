import { expect, test } from 'vitest';
import { commitmentTo } from '../helpers/commitment.js';
import { dropping, Market, PLUGGED, steady, WINDOWS_MS } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';

const open = (rules) => Market.witnessed(memoryParties(), rules);
const stated = (market, windowMs, power, options) =>
  market.statement(
    {
      type: 'power',
      windowStartMs: market.at(windowMs),
      power: Object.fromEntries(Object.entries(power).map(([name, pairs]) => [market.pseudonym(name), pairs])),
    },
    options,
  );

test('of several statements on a car, a match outweighs silence, and the widest contradiction outweighs all', async () => {
  for (const [seen, evidence, witnessW] of [
    [[[], [0, -5_000]], 'matched'],
    [[[0, -5_000], []], 'matched'],
    [
      [
        [-9_000, -7_000],
        [-9_000, -9_000],
        [-9_000, -8_000],
        [0, -5_000],
      ],
      'disputed',
      -9_000,
    ],
    [
      [
        [-9_000, -9_000],
        [-9_000, -1_000],
      ],
      'disputed',
      -9_000,
    ],
  ]) {
    const market = await open();
    const asset = await market.plug('car');
    await market.readings(0, [[asset, 0, -5_000]]);
    expect(await market.records('deltaP')).toMatchObject([
      { evidence: 'single', logs: ['bsp1/s2'], witnessed: { matched: 0, disputed: 0 }, disputes: [], partial: [] },
    ]);
    for (const car of seen) await market.carry([stated(market, 0, { car })]);
    expect(await market.records('deltaP')).toMatchObject([
      { evidence, disputes: witnessW ? [[asset, -5_000, witnessW]] : [] },
    ]);
  }
});

test('a window shows its first hundred disputes, and an empty one is never matched', async () => {
  const market = await open();
  await market.readings(-140_000, []);
  await market.carry([stated(market, -140_000, {})]);
  const names = Array.from({ length: 101 }, (_, i) => `car${i}`);
  for (const name of names) await market.plug(name);
  await market.readings(
    0,
    names.map((_, i) => [i + 1, 0, 0]),
  );
  await market.carry([market.measured(0, Object.fromEntries(names.toReversed().map((name) => [name, -900])))]);
  const [empty, full] = await market.records('deltaP');
  expect([empty.evidence, full.witnessed.disputed, full.disputes.map(([asset]) => asset)]).toEqual([
    'single',
    101,
    names.slice(1).map((_, i) => i + 1),
  ]);
});

test('an old reading is held against what its witness saw at that time, in whichever statement', async () => {
  for (const [takenMs, earlierMs, earlier, evidence] of [
    [-50_000, -60_000, [0, -9_000, 6_000, -5_000, 15_001, -9_000], 'single'],
    [-50_000, -60_000, [0, -9_000, 15_001, -5_000], 'disputed'],
    [-50_000, -60_000, [5_001, -9_000], 'single'],
    [-50_000, -20_000, [-35_000, -9_000, 0, -5_000], 'disputed'],
    [-44_000, -60_000, [0, -9_000], 'single'],
    [-31_000, -20_000, [-35_000, -9_000, -15_000, -5_000], 'disputed'],
    [-74_000, -80_000, [0, -9_000], 'disputed'],
    [-74_001, -80_000, [0, -5_000], 'disputed'],
  ]) {
    const market = await open();
    const asset = await market.plug('car');
    await market.readings(0, [[asset, takenMs, -5_000]]);
    await market.carry([market.measured(0, { car: -9_000 })]);
    await market.carry([stated(market, earlierMs, { car: earlier })]);
    expect((await market.records('deltaP'))[0].evidence, `${takenMs} ${earlier}`).toBe(evidence);
  }
});

test('a car that no session names casts doubt only if no row resembles it, and then on the largest ΔP', async () => {
  for (const [seenW, heldCents] of [
    [[-6_100], 0],
    [[-3_000, -450, -12_000], 0],
    [[-9_000], 50],
    [[-9_000, -20_000], 75],
    [[-9_000, 900], 75],
  ]) {
    const market = await open();
    const names = ['small', 'large', 'middle', 'idle', 'known'];
    for (const name of names) await market.plug(name);
    const beforeW = [-1_000, -9_000, -4_500, -12_000, -20_000];
    const afterW = [-500, -6_000, -3_000, -12_000, -20_000];
    await (await market.step((ms) => (ms < 0 ? beforeW : afterW).map((powerW, i) => [i + 1, 0, powerW]))).byBoth();
    const powersW = { known: -20_000, ...Object.fromEntries(seenW.map((powerW, i) => [`stranger${i}`, powerW])) };
    await market.carry(WINDOWS_MS.slice(1).map((ms) => market.measured(ms, powersW)));
    expect(await market.outcome(), `${seenW}`).toMatchObject({ heldCents });
  }
});

test("a witness may speak of a car within the events' skew of its stay, and of a stranger's standstill not at all", async () => {
  for (const [fromMs, leftMs, powerW, evidence] of [
    [139_999, 200_000, -900, 'single'],
    [140_000, 200_000, -900, 'disputed'],
    [-300_000, -119_999, -900, 'single'],
    [null, null, 0, 'disputed'],
  ]) {
    const market = await open();
    if (fromMs !== null) await market.plug('car', { pluggedMs: fromMs });
    if (fromMs !== null) await market.unplug(['car'], leftMs);
    await market.readings(0, [[await market.plug('other'), 0, -5_000]]);
    await market.carry([market.measured(0, { car: powerW })]);
    expect((await market.records('deltaP'))[0].evidence).toBe(evidence);
  }
});

test('under a forecast a contradicted P0 marks the verdict and holds nothing, and a contradicted present does', async () => {
  for (const [wrongMs, heldCents] of [
    [-20_000, 0],
    [20_000, 28],
  ]) {
    const market = await open({ baseline: 'forecast' });
    const rows = (await market.witnessedCar())(dropping);
    const opened = [await market.bid()];
    for (const ms of WINDOWS_MS) {
      const references = Array(5).fill({ powerW: -11_000, receivedMs: 0 });
      await market.readings(ms, rows(ms));
      await market.dispatch(ms, dropping(ms), {
        references,
        opened: ms < 0 ? [] : opened,
        setpoints: ms === 0 ? [[0, 5_000]] : [],
      });
    }
    await market.witness((ms) => (ms === wrongMs ? -2_000 : dropping(ms)));
    expect(await market.outcome()).toMatchObject({ evidence: 'disputed', heldCents });
  }
});

test('a commitment covers a missing reading, a late start at its first sample only, and what joined', async () => {
  for (const [toldJoinedW, states] of [
    [-3_000, 'iiiii'],
    [-3_001, 'imiii'],
  ]) {
    const market = await open({ maxStaleBp: 10_000, minToleranceW: 9_000 });
    const opened = [await market.bid()];
    const [blank, early] = [await market.plug('blank'), await market.plug('early', { permittedMs: -4_000 })];
    await market.readings(-20_000, [[blank], [early]]);
    await market.dispatch(-20_000, 0);
    const late = await market.plug('late', { permittedMs: 4_000 });
    await market.readings(0, [[blank], [early, 0, -1_000], [late, 4_000, -3_000]]);
    const offsetsMs = [0, 4_000, 8_000, 12_000, 16_000];
    const entriesAt = (ms) => [
      [blank, -1, 0],
      [early, ms, -1_000],
      ...(ms === 0 ? [] : [[ms === 4_000 ? -late : late, ms - 4_000, -3_000]]),
    ];
    const commitments = offsetsMs.map((ms) => commitmentTo(market.at(ms), entriesAt(ms)));
    const joinedW = [0, toldJoinedW, 0, 0, 0];
    await market.dispatch(0, [-1_000, ...Array(4).fill(-4_000)], {
      opened,
      setpoints: [[0, 5_000]],
      commitments,
      joinedW,
    });
    expect((await market.samples()).map(({ state }) => state[0]).join('')).toBe(states);
    expect((await market.records('deltaP'))[1]).toMatchObject({
      partial: [[late, market.at(4_000), market.at(16_001)]],
      lateStarts: [[late, market.at(4_000), -3_000]],
    });
    const parts = await market.ledgers.tso.query('getAssetDeltas', { bsp: 'bsp1', tMs: market.at(16_000) });
    expect(parts.slice(1)).toEqual([
      { asset: early, p0W: 0, powerW: -1_000, deltaW: -1_000 },
      ...(states === 'iiiii'
        ? [{ asset: late, p0W: -3_000, powerW: -3_000, deltaW: 0 }]
        : [
            { asset: -1, p0W: -3_001, powerW: 0, deltaW: 3_001 },
            { asset: late, p0W: 0, powerW: -3_000, deltaW: -3_000 },
          ]),
    ]);
  }
});

test('a long backlog of statements is weighed in steps, and none of it is lost', async () => {
  const market = await open({ ispMs: 1_800_000 });
  const rows = (await market.witnessedCar())(dropping);
  const opened = [];
  for (const isp of [0, 1, 2]) opened.push(await market.bid({ isp }));
  const windowsMs = Array.from({ length: 211 }, (_, i) => (i - 1) * 20_000);
  for (const ms of windowsMs) {
    await market.readings(ms, rows(ms));
    await market.dispatch(ms, dropping(ms), {
      opened: ms < 0 ? [] : [opened[0]],
      setpoints: ms === 0 ? [[0, 5_000]] : [],
    });
    if (ms >= 0) await market.witness(dropping, { windowsMs: [ms] });
  }
  const matched = async () => (await market.records('poolDeltaP')).filter(({ stakesW }) => stakesW.matched > 0).length;
  await market.witness(steady, { windowsMs: [-20_000] });
  expect(await matched()).toBe(200);
  await market.carry([market.saw('car', PLUGGED)]);
  expect(await matched()).toBe(210);
});
