import { expect, test } from 'vitest';
import { UNAVAILABLE_REASONS } from '../../chaincode/contract/2-logging/session-events.js';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { dropping, Market, PLUGGED, refused, WINDOWS_MS } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';

const DAY_MS = 86_400_000;
const open = (rules) => Market.witnessed(memoryParties(), rules);
const ask = (market, name, args = {}) => market.ledgers.auditor.query(name, args);

test('a rulebook is bound by logged windows and by bids of the coming week, and no further', async () => {
  const market = await open();
  const set = (tMs, rulebook = RULEBOOKS.lab) =>
    market.submit('tso', 'setRulebook', { fromMs: market.at(tMs), rulebook });
  const retract = (tMs) => market.submit('tso', 'retractRulebook', { fromMs: market.at(tMs), reason: 'a slip' });
  await market.bid({ isp: 0, bsp: 'bsp2' });
  await market.dispatch(40_000, 0, { bsp: 'bsp2' });
  await market.dispatch(60_000, 0, { bsp: 'bsp2' });
  await refused(set(60_000), 'conflict', new RegExp(`until ${market.at(120_000)}$`));
  await market.bid({ isp: 7 * 1_440 + 1 });
  await set(120_000);
  await refused(set(120_000), 'conflict', /starts at \d+ already; retract it first/);
  await refused(set(180_000), 'conflict', /bound/);
  await refused(retract(180_000), 'not-found', /no rulebook starts at/);
  await refused(retract(-DAY_MS / 4), 'conflict', /bound/);
  await set(8 * DAY_MS, RULEBOOKS.pilot);
  await refused(set(8 * DAY_MS + 60_000), 'invalid', /not an ISP boundary/);
  await retract(120_000);
  expect(await ask(market, 'getNotices')).toMatchObject({
    rulebookRevision: 4,
    contractVersion: 2,
    rulebooks: [{}, { rulebook: { name: 'pilot' } }],
  });
  await refused(market.prices(8 * 1_440 + 1, 1, 1), 'invalid', /ISP of 900000 ms/);
  await market.prices(8 * 1_440 - 1, 1, 1);
  await refused(market.readings(8 * DAY_MS + 4_000, []), 'invalid', /a window of 20000 ms/);
});

test("a restriction's times, to the millisecond", async () => {
  const market = await open();
  const restrict = (id, fromMs, untilMs, more) =>
    market.submit('dso', 'restrict', {
      id,
      area: 'a',
      direction: 'both',
      capW: 0,
      fromMs: market.at(fromMs),
      untilMs: market.at(untilMs),
      issuedMs: 0,
      ...more,
    });
  const lift = (id, tMs) => market.submit('dso', 'liftRestriction', { id, atMs: market.at(tMs) });
  const standing = async () =>
    (await ask(market, 'getNotices')).restrictions.map(({ id, untilMs }) => [id, untilMs - market.startMs]);
  await refused(restrict('empty', 5, 5), 'invalid', /must end after its start/);
  await refused(restrict('early', 5, 9, { issuedMs: market.at(6) }), 'conflict', new RegExp(`before ${market.at(6)}$`));
  await restrict('old', -4 * DAY_MS, 20_000 - 3 * DAY_MS);
  await restrict('recent', -4 * DAY_MS, 20_001 - 3 * DAY_MS);
  await market.bid({ bsp: 'bsp2' });
  await market.dispatch(0, 0, { bsp: 'bsp2' });
  await restrict('now', 20_000, 60_000, { issuedMs: market.at(20_000) });
  await refused(lift('none', 20_000), 'not-found', /no standing restriction none/);
  await refused(lift('now', 60_000), 'conflict', /now has ended by then/);
  for (const [name, pluggedMs, area] of [
    ['before', 19_999, 'a'],
    ['in', 20_000, 'a'],
    ['elsewhere', 20_001, 'b'],
  ])
    await market.plug(name, { pluggedMs, area });
  expect((await market.records('available')).map(({ restriction }) => restriction)).toEqual([
    undefined,
    'now',
    undefined,
  ]);
  await lift('now', 20_000);
  expect(await standing()).toEqual([
    ['recent', 20_001 - 3 * DAY_MS],
    ['now', 20_000],
  ]);
});

test("a revoked DSO's areas are free, and two DSOs may use one id", async () => {
  const parties = memoryParties();
  const market = await Market.witnessed(parties);
  market.ledgers.east = parties.ledgerOf('east');
  await market.submit('tso', 'registerParty', { name: 'east', role: 'dso', identity: 'east', areas: ['e'] });
  const restrict = (dso, area, id = 'works') =>
    market.submit(dso, 'restrict', {
      id,
      area,
      direction: 'up',
      capW: 0,
      fromMs: market.at(0),
      untilMs: market.at(9),
      issuedMs: 0,
    });
  await restrict('east', 'e');
  await restrict('dso', 'w');
  await market.submit('dso', 'liftRestriction', { id: 'works', atMs: market.at(1) });
  expect(await market.records('restriction')).toMatchObject([
    { dso: 'dso', liftedMs: market.at(1) },
    { dso: 'east', liftedMs: null },
  ]);
  await market.submit('tso', 'amendParty', { name: 'east', atMs: 0, reason: 'gone', isRevoked: true });
  await restrict('dso', 'e', 'next');
});

test('a restriction reaches each vehicle of its area once, from when it is there, and costs only those vehicles their reward', async () => {
  const market = await open();
  await market.tariff(-200_000);
  await market.submit('dso', 'restrict', {
    id: 'r',
    area: 'a',
    direction: 'up',
    capW: 1_000,
    fromMs: market.at(16_000),
    untilMs: market.at(56_000),
    issuedMs: 0,
  });
  await market.plug('gone', { area: 'a' });
  await market.unplug(['gone'], -30_000);
  const [inside, leaver, outside] = [
    await market.plug('in', { area: 'a' }),
    await market.plug('leaver', { area: 'a' }),
    await market.plug('out', { area: 'b' }),
  ];
  await market.unplug(['leaver'], 16_000);
  const joiner = await market.plug('joiner', { area: 'a', pluggedMs: 40_000 });
  const rows = (ms) => [
    [inside, 0, ms < 0 ? -9_000 : -5_400],
    [outside, 0, ms < 0 ? -9_000 : -7_200],
    ...(ms <= 0 ? [[leaver, 0, 0]] : []),
    ...(ms >= 40_000 ? [[joiner, 0, 0]] : []),
  ];
  await (await market.step(rows)).byBoth();
  expect(await market.records('unavailable')).toMatchObject([
    { atMs: market.at(16_000), assets: [inside] },
    { atMs: market.at(40_000), assets: [joiner] },
  ]);
  expect((await market.samples()).map(({ excessW }) => excessW ?? 0)).toEqual([
    ...Array(4).fill(0),
    ...Array(10).fill(2_600),
    0,
  ]);
  await market.outcome({ prices: [1_000_000, null] });
  await market.submit('tso', 'resolveIsp', {
    bsp: 'bsp1',
    ispStartMs: market.at(0),
    releasedBp: 10_000,
    reason: 'the cap came late',
  });
  expect((await market.records('reward'))[0].shares.map(([asset, energyWh]) => [asset, energyWh])).toEqual([
    [inside, 20],
    [outside, 30],
  ]);
});

test('a tariff that is worse for drivers never reaches into what the TSO has logged, and none into own windows', async () => {
  const fixed = (centsPerIsp) => ({ reward: { type: 'fixed', centsPerIsp } });
  for (const [first, second, applies] of [
    [{}, { shareBp: 5_001 }, true],
    [{ feeCentsPerHour: 1 }, { shareBp: 6_000, feeCentsPerHour: 1 }, true],
    [{}, { shareBp: 4_999 }, false],
    [{}, { shareBp: 6_000, feeCentsPerHour: 1 }, false],
    [{}, fixed(9_000), false],
    [fixed(2), fixed(3), true],
    [fixed(2), fixed(1), false],
    [{ feeCentsPerHour: 1 }, { feeCentsPerHour: 1, shareBp: 5_000 }, true],
  ]) {
    const market = await open();
    await market.tariff(-300_000, { shareBp: 10_000 });
    await market.tariff(-200_000, first);
    const logs = await market.plainActivation();
    await logs.byTso();
    await market.tariff(-200_000, second);
    await logs.byBsp();
    await market.tariff(-200_000, fixed(1_000_000));
    await market.outcome();
    const { reward, shareBp = 5_000 } = applies ? second : first;
    expect((await market.records('reward'))[0].reward).toEqual(reward ?? { type: 'share', shareBp });
  }
});

test('a tariff is kept for a week after it was replaced, for sessions that are listed late', async () => {
  const market = await open();
  for (const [days, feeCentsPerHour] of [
    [-20, 1],
    [-10, 2],
    [-7, 3],
    [-6, 4],
  ])
    await market.tariff(days * DAY_MS + 60_000, { feeCentsPerHour });
  await (await market.step(() => [])).byBoth();
  await market.tariff(60_000, { feeCentsPerHour: 5 });
  const feesCents = [];
  for (const days of [-8, -7, -6]) {
    await market.plug(`car${days}`, { pluggedMs: days * DAY_MS + 60_000 });
    await market.events([['unshake', `car${days}`, days * DAY_MS + 3_660_000, { metered: [] }]]);
    feesCents.push(
      (await ask(market, 'getSession', { pseudonym: market.pseudonym(`car${days}`) })).records.at(-1).operatorCents,
    );
  }
  expect(feesCents).toEqual([0, 3, 4]);
});

test('a price is borrowed across days, and a correction stops at the next that is published', async () => {
  const market = await open({ missingPrice: 'last-known' });
  await market.submit('tso', 'setRulebook', { fromMs: 0, rulebook: market.rulebook });
  const logs = await market.plainActivation();
  await logs.byBsp();
  await logs.byTso();
  const borrowed = async () => {
    const { upCentsPerMWh, downCentsPerMWh } = (await market.isp()).settlement;
    return [upCentsPerMWh, downCentsPerMWh];
  };
  await market.prices(1_440, 9, 9);
  await market.prices(1, 8, 8);
  await market.prices(0, null, null);
  await market.prices(-3 * 1_440, 1, 2);
  expect(await borrowed()).toEqual([1, 2]);
  await market.prices(-1_441, 3, null);
  await market.prices(-2 * 1_440, 4, 5);
  expect(await borrowed()).toEqual([3, 5]);
  const correct = (isp, upCentsPerMWh, downCentsPerMWh) =>
    market.submit('tso', 'correctPrices', {
      ispStartMs: market.at(isp * 60_000),
      upCentsPerMWh,
      downCentsPerMWh,
      reason: 'a typo',
    });
  await correct(-2 * 1_440, null, 6);
  await correct(-3 * 1_440, 7, 7);
  expect(await borrowed()).toEqual([3, 6]);
  await refused(market.prices(1, null, 1), 'conflict', /^downCentsPerMWh of this ISP is logged already/);
  expect([
    await ask(market, 'getPrices', { ispStartMs: market.at(60_000) }),
    await ask(market, 'getPrices', { ispStartMs: 0 }),
  ]).toEqual([{ upCentsPerMWh: 8, downCentsPerMWh: 8 }, null]);
});

test('of the times that witnesses give, the furthest counts, in whichever order they come', async () => {
  for (const [saidMs, differenceMs] of [
    [[0, 9, 5, -3], -9],
    [[5, -3, 9, 7], -9],
    [[0, -9, 3, -5], 9],
    [[3, 3, 1], -3],
    [[120_000], -120_000],
    [[120_001], -120_001],
  ]) {
    const market = await open();
    await market.plug('car', { pluggedMs: 0 });
    for (const tMs of saidMs) await market.carry([market.saw('car', { 'plug-in': tMs })]);
    const evidence = differenceMs < -120_000 ? 'disputed' : 'matched';
    expect(await market.records('handshake')).toMatchObject([{ evidence, witness: { differenceMs } }]);
    const { witnessed } = await ask(market, 'getSession', { pseudonym: market.pseudonym('car') });
    const { atMs, latest = { atMs } } = witnessed['plug-in'];
    expect([atMs, latest.atMs]).toEqual([Math.min(...saidMs), Math.max(...saidMs)].map(market.at));
  }
});

test("a session's first permission, first withdrawal and its unplug are what a witness is asked about", async () => {
  const market = await open();
  const asset = await market.plug('car', { pluggedMs: -DAY_MS, permittedMs: 0 });
  const reasons = [...UNAVAILABLE_REASONS, 'permission-withdrawn'];
  expect(UNAVAILABLE_REASONS.join()).toBe(
    'charged,needs-full-power,not-answering,permission-withdrawn,released,restricted,unfit,unplugged,unplugged-early',
  );
  await market.events([
    ...reasons.flatMap((reason, i) => [
      ['unavailable', 'car', i + 1, { reason }],
      ['available', 'car', i + 1, { asset }],
    ]),
    ['unshake', 'car', 20],
  ]);
  await market.carry([market.saw('car', { 'plug-in': -DAY_MS, permission: 0, withdrawal: 0, unplug: 0 })]);
  const { records } = await ask(market, 'getSession', { pseudonym: market.pseudonym('car') });
  expect(records.filter(({ evidence }) => evidence === 'matched').map(({ kind, reason }) => reason ?? kind)).toEqual([
    'handshake',
    'available',
    'permission-withdrawn',
    'unplugged',
    'unshake',
  ]);
  await refused(market.events([['unshake', 'car', 20 - DAY_MS]]), 'conflict', /dated before the previous event/);
  await market.events([['unshake', 'car', 19 - DAY_MS, { metered: [[1, 1]] }]]);
  expect((await ask(market, 'listRecords', { kind: 'bill' })).records).toEqual([]);
});

test('a car that one BSP hands over to another is not sold twice, once the unplug is logged', async () => {
  const market = await open();
  await market.witnessedCar();
  await market.witnessedCar('car', { bsp: 'bsp2', pluggedMs: -60_000 });
  const marked = async (bsp) =>
    (await market.records('handshake', bsp)).map(({ soldTwice, evidence }) => soldTwice?.bsp ?? evidence);
  expect([await marked('bsp1'), await marked('bsp2')]).toEqual([['matched'], ['bsp1']]);
  await market.unplug(['car'], -60_000);
  const asset = market.lastAsset.bsp2;
  await (await market.step((ms) => [[asset, 0, dropping(ms)]], { bsp: 'bsp2' })).byBoth();
  await market.witness(dropping, { bsp: 'bsp2' });
  expect((await market.isp(0, 'bsp2')).verification.evidence).toBe('disputed');
  expect(await market.outcome({ bsp: 'bsp2' })).toMatchObject({ evidence: 'matched', amountCents: 83 });
  expect(await marked('bsp2')).toEqual(['matched']);
});

test('a double sale stays marked after the other session is forgotten', async () => {
  const market = await open();
  await market.witnessedCar();
  await market.witnessedCar('car', { bsp: 'bsp2' });
  await market.unplug(['car'], 0, 'bsp2');
  for (const [bsp, isp] of [
    ['bsp1', 59],
    ['bsp1', 60],
    ['bsp2', 60],
    ['bsp1', 61],
  ]) {
    await market.bid({ bsp, isp });
    await market.close(isp, { bsp });
  }
  expect(await market.records('handshake')).toMatchObject([{ evidence: 'disputed', soldTwice: { bsp: 'bsp2' } }]);
});

test("a BSP's windows are taken back only if they lie over a day ahead, of its own and of the TSO's", async () => {
  for (const [aheadMs, isLoggedByTso, isTakenBack] of [
    [DAY_MS + 40_000, false, true],
    [DAY_MS + 20_000, false, false],
    [DAY_MS + 40_000, true, false],
  ]) {
    const market = await open();
    for (const ms of [0, aheadMs, aheadMs + 20_000]) await market.readings(ms, []);
    await market.bid({ isp: 1_440 });
    await market.dispatch(aheadMs - (isLoggedByTso ? 0 : 20_000), 0);
    if (!isTakenBack) await refused(market.readings(20_000, []), 'conflict', /older than/);
    else await market.readings(20_000, []);
    const { records } = await ask(market, 'listRecords', { kind: 'deltaP', fromMs: market.at(aheadMs) });
    expect(records.map(({ isRetracted }) => isRetracted === true)).toEqual([isTakenBack, isTakenBack]);
    if (isTakenBack) await refused(market.readings(0, []), 'conflict', /older than/);
  }
});

test("a gap of the TSO's is bridged up to one ISP, if the setpoint is still covered and not ended", async () => {
  for (const [backMs, setpoints, opens, samples] of [
    [80_000, [], true, [15, 15]],
    [80_000, [[84_000, 0]], true, [15, 15]],
    [80_000, [[80_000, 4_000]], true, [15, 15]],
    [80_000, [[80_000, 0]], true, [5]],
    [80_000, [], false, [5]],
    [100_000, [], true, [5]],
  ]) {
    const market = await open();
    const asset = await market.plug('car');
    const windowsMs = [...WINDOWS_MS, 60_000, 80_000, 100_000];
    const logs = await market.step((ms) => [[asset, 0, dropping(ms)]], { windowsMs });
    const opened = [await market.bid({ isp: 1 })];
    await logs.byBsp();
    await logs.byTso([-20_000, 0]);
    await market.dispatch(backMs, -6_000, { setpoints, opened: opens ? opened : [] });
    if (backMs < 100_000) await market.dispatch(100_000, -6_000);
    const inIsp = async (isp) =>
      (await market.samples()).filter(({ tMs }) => Math.floor((tMs - market.startMs) / 60_000) === isp).length;
    expect([await inIsp(0), await inIsp(1)].filter(Boolean)).toEqual(samples);
    expect((await market.isp()).verification).toMatchObject({ complete: true, samples: 5, tsoGapWindows: 2 });
  }
});

test('records are found by kind, BSP, time and key', async () => {
  const market = await open();
  for (const [bsp, tMs] of [
    ['bsp1', 0],
    ['bsp2', 1],
    ['bsp1', 2],
  ])
    await market.events([['handshake', `car${tMs}`, tMs]], bsp);
  const list = (args) => ask(market, 'listRecords', { kind: 'handshake', ...args });
  const times = async (args) => (await list(args)).records.map(({ atMs }) => atMs - market.startMs);
  expect([
    await times({}),
    await times({ bsp: 'bsp1' }),
    await times({ fromMs: market.at(1), untilMs: market.at(2) }),
  ]).toEqual([[0, 1, 2], [0, 2], [1]]);
  expect(await list({ fromMs: 5, untilMs: 5 })).toEqual({ records: [], bookmark: null });
  const { bookmark: key } = await list({ limit: 2 });
  await refused(list({ bookmark: key, untilMs: market.at(2) }), 'invalid', /another query/);
  await refused(list({ bookmark: key, fromMs: market.at(3) }), 'invalid', /another query/);
  expect([await ask(market, 'getRecord', { key }), await ask(market, 'getRecord', { key: `${key}x` })]).toMatchObject([
    { atMs: market.at(2) },
    null,
  ]);
  await refused(ask(market, 'getRecord', { key: 'register' }), 'invalid', /key/);
  expect(await market.ledgers.bsp2.query('getReceipt', { id: 's1' })).toMatchObject({ txId: 'bsp2/s1' });
  expect(await ask(market, 'getReceipt', { id: 's1' })).toBeNull();
});

test("a vehicle's part is given for a measured sample, and under a forecast only its power", async () => {
  const market = await open({ baseline: 'forecast' });
  const asset = await market.plug('car');
  await market.carry([market.saw('car', PLUGGED)]);
  const opened = [await market.bid()];
  await market.readings(0, [[asset, 0, -6_000]]);
  const references = [null, ...Array(4).fill({ powerW: -11_000, receivedMs: 0 })];
  await market.dispatch(0, [-6_000, -6_000, null, -6_000, -6_000], { opened, setpoints: [[0, 5_000]], references });
  const partsAt = (tMs) => ask(market, 'getAssetDeltas', { bsp: 'bsp1', tMs: market.at(tMs) });
  expect(await partsAt(4_000)).toEqual([{ asset, powerW: -6_000, p0W: null, deltaW: null }]);
  for (const tMs of [0, 1, 8_000, 20_000]) await refused(partsAt(tMs), 'not-found', /bsp1 has no measured ΔP at/);
});

test('a row is needed for exactly the assets that count at some sample of the window', async () => {
  const market = await open();
  const [leaver, next] = [await market.plug('leaver'), await market.plug('next', { pluggedMs: 16_001 })];
  await market.unplug(['leaver'], 1);
  await refused(market.readings(0, []), 'conflict', new RegExp(`asset ${leaver} has no row`));
  await refused(market.readings(0, [[leaver], [next]]), 'conflict', /rows\[1\].*no permission/);
  await market.readings(0, [[leaver]], { setpoints: [[0, 1]] });
  await market.readings(20_000, [[next]], { setpoints: [[0, 2]] });
  expect(await market.records('setpoint')).toMatchObject([{ bspW: 1 }]);
  expect((await market.records('deltaP')).map(({ partial }) => partial)).toEqual([
    [[leaver, market.at(0), market.at(1)]],
    [],
  ]);
});

test("revisions may come in any order, and one bid that stands makes an ISP's silence the TSO's", async () => {
  const market = await open();
  await market.bid({ by: ['bsp1'], revision: 3, withdrawn: true });
  for (const revision of [1, 2]) await market.bid({ by: ['tso'], revision });
  await market.bid({ by: ['tso'], revision: 3, withdrawn: true });
  const opening = await market.bid({ direction: 'down' });
  await market.dispatch(0, 0, { opened: [opening] });
  expect(await market.records('bid')).toMatchObject([
    { opened: { direction: 'down', sizeW: 10_000, rateBpPerMin: 10_000 } },
    { evidence: 'matched', revisions: [{ revision: 1 }, { revision: 2 }, { revision: 3 }] },
  ]);
  await refused(market.close(0, { earlyMs: 1 }), 'conflict', new RegExp(`until ${market.at(360_000)} `));
  await market.close();
  expect(await market.records('unjudged')).toMatchObject([{ reason: 'tso-gap', tsoGapWindows: 2 }]);
});

test('a gap is not bridged into a closed ISP, or under another rulebook', async () => {
  for (const between of ['close', 'rulebook']) {
    const market = await open();
    const asset = await market.plug('car');
    const logs = await market.step((ms) => [[asset, 0, dropping(ms)]]);
    await logs.byTso([-20_000, 0]);
    if (between === 'rulebook')
      await market.submit('tso', 'setRulebook', { fromMs: market.at(60_000), rulebook: market.rulebook });
    const opened = [await market.bid({ isp: 1 })];
    await logs.byBsp();
    if (between === 'close') await market.close();
    await market.readings(60_000, [[asset, 0, -6_000]], { setpoints: [[0, 1]] });
    await market.dispatch(60_000, -6_000, { opened, setpoints: [[60_000, 5_000]] });
    expect((await market.samples()).slice(5)).toMatchObject(Array(5).fill({ state: 'missing' }));
    await refused(
      market.submit('tso', 'resolveIsp', { bsp: 'bsp1', ispStartMs: market.at(60_000), releasedBp: 0, reason: 'soon' }),
      'conflict',
      /not closed/,
    );
  }
});

test('a setpoint that no bid covers is refused, however far ahead it is dated', async () => {
  const market = await open();
  await refused(market.dispatch(DAY_MS, 0, { setpoints: [[DAY_MS, 1]] }), 'conflict', /no opened upward bid/);
  await market.dispatch(DAY_MS, 0, { setpoints: [[DAY_MS, 0]] });
  await market.bid();
  await market.dispatch(0, 0);
  await refused(market.dispatch(0, 0), 'conflict', /logged already/);
});
