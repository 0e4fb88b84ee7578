import { expect, test } from 'vitest';
import { MAX_PARTIES } from '../../chaincode/contract/1-parties/register.js';
import { MAX_LEAP_WINDOWS } from '../../chaincode/contract/2-logging/readings-reach.js';
import { LEAVERS_KEPT, MAX_MEMBERS } from '../../chaincode/contract/2-logging/roster.js';
import { MAX_ASSET_POWER_W, MAX_ROWS_PER_WINDOW } from '../../chaincode/contract/2-logging/row.js';
import { MAX_CLAIMS } from '../../chaincode/contract/3-witnessing/names.js';
import { MAX_STATED_CHARS } from '../../chaincode/contract/3-witnessing/stated-power.js';
import { statementText } from '../../chaincode/contract/3-witnessing/statement.js';
import { MAX_TARIFFS } from '../../chaincode/contract/5-settling/tariffs.js';
import { runTransaction } from '../../chaincode/contract/contract.js';
import { MAX_ARGUMENT_CHARS } from '../../chaincode/contract/core/batch.js';
import { keys } from '../../chaincode/contract/core/keys.js';
import { deflateTable, packTable } from '../../chaincode/contract/core/packing.js';
import { dropping, Market, PLUGGED, refused, WITNESS } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';

async function open(rules) {
  const parties = memoryParties();
  const market = await Market.witnessed(parties, rules);
  const edit = (key, change) => parties.values.set(key, JSON.stringify(change(JSON.parse(parties.values.get(key)))));
  return Object.assign(market, { parties, edit });
}

async function plugMany(market, count, eventsOf) {
  const events = Array.from({ length: count }, (_, i) =>
    eventsOf(`car${market.lastAsset.bsp1 + i + 1}`, market.lastAsset.bsp1 + i + 1, i),
  ).flat();
  while (events.length > 0) expect((await market.events(events.splice(0, 198))).refused).toBeUndefined();
  return Array.from({ length: count }, () => ++market.lastAsset.bsp1);
}

test('a row and a window are bounded where they enter', async () => {
  const market = await open();
  market.lastAsset.bsp1 = 0;
  const assets = await plugMany(market, 101, (name, asset) => [
    ['handshake', name, -1],
    ['available', name, -1, { asset }],
  ]);
  const rowsWith = (first, powerW = 0) => [[1, ...first], ...assets.slice(1).map((asset) => [asset, 0, 0, 1, powerW])];
  const pairs = (count) => Array.from({ length: count }, (_, i) => [i, 0]).flat();
  await refused(
    market.readings(0, rowsWith([0, -MAX_ASSET_POWER_W - 1])),
    'invalid',
    /^rows\[0\]: no asset has over 100000000 W/,
  );
  await refused(market.readings(0, rowsWith([0, 1], -MAX_ASSET_POWER_W)), 'invalid', /add up to over 10000000000 W/);
  await refused(market.readings(0, rowsWith([0])), 'invalid', /then pairs of time and power/);
  await refused(market.readings(0, rowsWith(pairs(61))), 'invalid', /over 60 readings/);
  await refused(market.readings(0, rowsWith([20_000, 0])), 'invalid', /at 20000 ms lies after the window/);
  await refused(market.readings(0, rowsWith([0, 0.5])), 'invalid', /arrays of integers/);
  await refused(market.readings(0, Array(MAX_ROWS_PER_WINDOW + 1).fill([])), 'invalid', /at most 100000/);
  await refused(market.readings(0, Array(MAX_ROWS_PER_WINDOW).fill([])), 'invalid', /^rows\[0\]/);
  await refused(
    market.readings(0, rowsWith([]), {
      setpoints: [
        [1, 0],
        [1, 0],
      ],
    }),
    'invalid',
    /must rise in time/,
  );
  await market.readings(0, rowsWith(pairs(60), MAX_ASSET_POWER_W));
  const window = { windowStartMs: market.at(20_000), setpoints: [] };
  await refused(market.submit('bsp1', 'logReadings', window), 'invalid', /give rows or packedRows/);
  await refused(
    market.submit('bsp1', 'logReadings', { ...window, rows: [], packedRows: '' }),
    'invalid',
    /give rows or packedRows/,
  );
  const packedRows = deflateTable(rowsWith([5, -7]).toReversed());
  await market.submit('bsp1', 'logReadings', { ...window, packedRows });
  expect(await market.ledgers.tso.query('getRows', { bsp: 'bsp1', windowStartMs: window.windowStartMs })).toEqual(
    rowsWith([5, -7]).toReversed(),
  );
  expect(market.parties.values.get(keys.rows('bsp1', window.windowStartMs))).toBe(`"${packedRows}"`);
  expect(await market.ledgers.tso.query('getRows', { bsp: 'bsp1', windowStartMs: 0 })).toBeNull();
});

test('joiners of more power than any pool has cost the baseline, and nothing else', async () => {
  const market = await open();
  market.lastAsset.bsp1 = 0;
  const rows = { '-20000': [] };
  const logs = await market.step((ms) => rows[ms]);
  await logs.byBsp([-20_000]);
  for (const [ms, count] of [
    [0, 60],
    [20_000, 40],
    [40_000, 1],
  ]) {
    const eventsOf = (name, asset) => [
      ['handshake', name, -1],
      ['available', name, ms, { asset }],
      ['unshake', name, ms + 20_000],
    ];
    rows[ms] = (await plugMany(market, count, eventsOf)).map((asset) => [asset, 0, -MAX_ASSET_POWER_W]);
    await logs.byBsp([ms]);
  }
  await logs.byTso();
  expect((await market.samples()).map(({ baselineW }) => baselineW)).toEqual(
    [-6e9, -1e10, null].flatMap((powerW) => Array(5).fill(powerW)),
  );
});

test('while no window is logged the roster stays small, and the recent past can still be logged', async () => {
  const market = await open();
  market.lastAsset.bsp1 = 0;
  const stay = (name, asset) => [
    ['handshake', name, asset * 20_000],
    ['available', name, asset * 20_000, { asset }],
    ['unshake', name, (asset + 1) * 20_000],
  ];
  await plugMany(market, LEAVERS_KEPT, stay);
  const roster = (atMs) => market.ledgers.tso.query('getRoster', { bsp: 'bsp1', atMs });
  expect((await roster(0)).assets).toHaveLength(LEAVERS_KEPT);
  await plugMany(market, 1, stay);
  // The middle leaver is the 1,001st, and 180 more left in the hour before it.
  expect((await roster(0)).assets[0]).toBe(822);
  expect((await roster(market.at(900 * 20_000))).assets[0]).toBe(900);
  await refused(market.readings(821 * 20_000, [[821]]), 'conflict', /older than/);
  for (let asset = 822; asset <= 822 + MAX_LEAP_WINDOWS; asset++) await market.readings(asset * 20_000, [[asset]]);
  await plugMany(market, 1, stay);
  expect((await roster(0)).assets[0]).toBe(822 + MAX_LEAP_WINDOWS);
});

test('the pool, the register, aliases, tariffs, restrictions and statements each have a limit', async () => {
  const market = await open();
  for (let i = 0; i <= MAX_CLAIMS; i++) await market.plug(`car${i}`);
  for (let i = 0; i < MAX_CLAIMS; i++) await market.alias(`car${i}`, 'name');
  await refused(market.alias(`car${MAX_CLAIMS}`, 'name'), 'conflict', /8 sessions have that alias/);

  for (let i = 0; i < MAX_TARIFFS; i++) await market.tariff(i);
  await refused(market.tariff(MAX_TARIFFS), 'invalid', /at most 100 tariffs/);

  const restrict = (id) =>
    market.submit('dso', 'restrict', { id, area: 'a', direction: 'up', capW: 0, fromMs: 1, untilMs: 2, issuedMs: 0 });
  await restrict('first');
  market.edit(keys.restrictions, ([first]) => [
    ...Array(999).fill(first),
    ...Array(5).fill({ ...first, dso: 'other' }),
  ]);
  await restrict('last');
  await refused(restrict('more'), 'invalid', /at most 1000 restrictions/);

  const [measured, key] = [market.measured(0, { car0: 1 }), keys.statements('bsp1', market.at(0), 'maker')];
  const roomChars = MAX_STATED_CHARS - JSON.stringify(JSON.parse(measured.body).power).length;
  market.parties.values.set(key, JSON.stringify({ powers: ['x'.repeat(roomChars + 1)], logs: [] }));
  await refused(market.carry([measured]), 'invalid', /maker has stated over 16000000 characters/);
  market.parties.values.set(key, JSON.stringify({ powers: ['x'.repeat(roomChars)], logs: [] }));
  await market.carry([measured]);

  market.edit(keys.register, (parties) => [
    ...parties,
    ...Array(MAX_PARTIES - parties.length - 1).fill({ role: 'auditor' }),
  ]);
  const register = (name) => market.submit('tso', 'registerParty', { name, role: 'auditor', identity: name });
  await register('last');
  await refused(register('more'), 'invalid', /at most 500 parties/);

  const members = packTable(Array.from({ length: MAX_MEMBERS }, (_, i) => [i + 1, 0, 0]));
  market.edit(keys.roster('bsp1'), (roster) => ({ ...roster, members }));
  const { refused: events } = await market.events([
    ['handshake', 'more', 0],
    ['available', 'more', 0, { asset: 1e6 }],
  ]);
  expect(events).toEqual([{ index: 1, reason: 'a pool holds at most 200000 assets' }]);
});

test('malformed input is refused with its place and its cause', async () => {
  const market = await open();
  const send = (name, argsJson, id = 'x') => market.ledgers.bsp1.submit({ id, name, argsJson });
  await refused(send('toString', '{}'), 'not-found', /no transaction "toString"/);
  await refused(market.ledgers.bsp1.query('toString', {}), 'not-found', /no query "toString"/);
  await refused(send('logBid', ' '.repeat(MAX_ARGUMENT_CHARS + 1)), 'invalid', /^logBid: over 16000000 characters/);
  await refused(send('logBid', ' '.repeat(MAX_ARGUMENT_CHARS)), 'invalid', /^logBid: the argument is not JSON/);
  await refused(send('logBid', '{}'), 'invalid', /^logBid: bsp: [^;]+; ispStartMs: [^;]+; bidId: [^;]+; and 3 more$/);
  await refused(
    send('setTariff', '{"fromMs":0,"tariff":{"reward":1,"feeCentsPerHour":0}}'),
    'invalid',
    /^setTariff: tariff\.reward: [^;]+$/,
  );
  await refused(
    send('logReadings', '{"windowStartMs":0,"rows":[],"setpoints":[[0,"x"]]}'),
    'invalid',
    /setpoints\[0\]\[1\]: /,
  );
  await refused(send('logPrices', '{}'), 'forbidden', /^logPrices is for tso; bsp1 is bsp$/);
  await refused(market.submit('dso', 'logBid', {}), 'forbidden', /is for bsp and tso/);
  for (const id of ['a/b', '/a', '', 'a'.repeat(65)])
    await refused(send('logBid', '{}', id), 'invalid', /^id: must be 1 to 64 letters/);
  const hex = 'a'.repeat(64);
  const bid = { bsp: 'bsp1', ispStartMs: market.at(0), bidId: 'up', revision: 1, atMs: 0 };
  for (const bad of [`x${hex}`, `${hex}x`, 'a']) {
    await refused(market.ledgers.tso.query('getSession', { pseudonym: bad }), 'invalid', /must be 32 to 64 hex digits/);
    await refused(
      market.submit('bsp1', 'logBid', { ...bid, commitment: { terms: bad, price: hex } }),
      'invalid',
      /must be 64 hex digits/,
    );
    await refused(
      market.dispatch(0, 0, { opened: [{ bidId: 'up', direction: 'up', sizeW: 1, rateBpPerMin: 1, termsSalt: bad }] }),
      'invalid',
      /32 to 64 hex/,
    );
  }
  for (const identity of [`${WITNESS.publicKey}=`, `=${WITNESS.publicKey}`])
    await refused(
      market.submit('tso', 'registerParty', { name: 'w', role: 'witness', identity }),
      'invalid',
      /public key/,
    );
  await refused(market.prices(0.5, 1, 1), 'invalid', /is not the start of an ISP of 60000 ms/);
  await refused(
    market.submit('tso', 'logPrices', { ispStartMs: 0, upCentsPerMWh: 1, downCentsPerMWh: 1 }),
    'not-found',
    /no rulebook for 0/,
  );
  await refused(market.submit('tso', 'retractRulebook', { fromMs: 0, reason: ' ' }), 'invalid', /reason/);

  const signed = (body) => ({ witness: 'maker', body, signature: WITNESS.sign(statementText(body)) });
  await refused(market.carry([signed('{')]), 'invalid', /body is not JSON/);
  await refused(market.carry([signed('{}')]), 'invalid', /the statement's body: type/);
  const sound = market.saw('car', PLUGGED);
  await refused(market.carry([{ ...sound, signature: ` ${sound.signature}` }]), 'forbidden', /signature/);
  const power = { [market.pseudonym('car')]: [0] };
  await refused(
    market.carry([market.statement({ type: 'power', windowStartMs: market.at(0), power })]),
    'invalid',
    /the power of .*pairs/,
  );
});

test("a failure of the contract's own is final, and one of its host is not", async () => {
  const market = await open();
  market.parties.values.set(keys.roster('bsp1'), '{"members":7}');
  await refused(market.plug('car'), 'invalid', /^logSessions made the contract fail: TypeError/);
  const argsJson = JSON.stringify({ fromMs: 0, tariff: { feeCentsPerHour: 0, reward: { type: 'share', shareBp: 0 } } });
  const down = () => Promise.reject(new Error('the disk is gone'));
  const get = async (key) => market.parties.values.get(key);
  for (const state of [{ get, put: down }, { get: (key) => (key.startsWith('tariffs') ? down() : get(key)) }]) {
    const attempt = runTransaction(
      { state, identity: 'bsp1', tsoIdentity: 'tso', txId: '' },
      'setTariff',
      'x',
      argsJson,
    );
    await expect(attempt).rejects.toMatchObject({ name: 'Error', message: 'the disk is gone' });
  }
});

test("a BSP's backlog is worked off in bounded steps, few of them the TSO's, and all of it by the close", async () => {
  const market = await open({ ispMs: 1_800_000 });
  const asset = await market.plug('car');
  const windowsMs = Array.from({ length: 271 }, (_, i) => (i - 1) * 20_000);
  const opened = [];
  for (const isp of [0, 1, 2]) opened.push(await market.bid({ isp, by: ['tso'] }));
  for (const ms of windowsMs) await market.readings(ms, [[asset, 0, dropping(ms)]]);
  const dispatch = (ms) =>
    market.dispatch(ms, dropping(ms), { opened: ms < 0 ? [] : [opened[0]], setpoints: ms === 0 ? [[0, 5_000]] : [] });
  for (const ms of windowsMs.slice(0, -1)) await dispatch(ms);
  const judged = async () => (await market.records('poolDeltaP')).length;
  for (const isp of [2, 1, 0]) await market.bid({ isp, by: ['bsp1'] });
  expect(await judged()).toBe(200);
  await dispatch(windowsMs.at(-1));
  expect(await judged()).toBe(208);
  await market.close(0);
  expect(await judged()).toBe(208);

  const matched = async () => (await market.records('poolDeltaP')).filter(({ stakesW }) => stakesW.matched > 0).length;
  await market.carry(windowsMs.map((ms) => market.measured(ms, { car: dropping(ms) })));
  expect([await judged(), await matched()]).toEqual([270, 109]);
  await market.close(2);
  expect(await market.records('verification')).toMatchObject([
    { evidence: 'single' },
    { evidence: 'matched' },
    { evidence: 'matched' },
  ]);
});

test("a rival's unsigned names are in no key that an honest BSP's transaction reads", async () => {
  const market = await open();
  const rows = await market.witnessedCar();
  const written = new Set();
  await market.plug('copy', { bsp: 'bsp2' });
  await market.alias('copy', 'car', 'bsp2');
  for (const key of market.parties.writes) written.add(key);
  const logs = await market.step(rows(dropping));
  for (const step of [
    logs.byBoth,
    () => market.witness(dropping),
    () => market.unplug(['car'], 60_000),
    () => market.close(),
  ]) {
    await step();
    expect(market.parties.reads.filter((key) => written.has(key))).toEqual([]);
  }
});

test('what no open ISP rests on is forgotten, and what one does rest on is not', async () => {
  const market = await open({ ispMs: 1_800_000, windowMs: 600_000, sampleMs: 120_000, staleMs: 600_000 });
  const stored = (prefix) =>
    [...market.parties.values].filter(([key, value]) => key.startsWith(prefix) && !['null', '{}'].includes(value))
      .length;
  const [car, leaver] = [
    await market.plug('car', { pluggedMs: -900_000 }),
    await market.plug('leaver', { pluggedMs: -900_000 }),
  ];
  await market.unplug(['leaver'], 0);
  await market.carry([market.saw('leaver', { unplug: 0 })]);
  for (let ms = -600_000; ms < 8 * 1_800_000; ms += 600_000) {
    const isp = Math.floor(ms / 1_800_000);
    const opened = ms % 1_800_000 === 0 ? [await market.bid({ isp })] : [];
    const powers = ms < 0 ? { car: -6_000, leaver: -5_000 } : { car: -6_000 };
    const setpoints = { 0: [[0, 5_000]], 7200000: [[7_200_000, 0]] }[ms];
    await market.readings(
      ms,
      ms < 0
        ? [
            [car, 0, -6_000],
            [leaver, 0, -5_000],
          ]
        : [[car, 0, -6_000]],
    );
    await market.dispatch(ms, ms < 0 ? -11_000 : -6_000, { opened, setpoints });
    if (ms >= 0) await market.carry([market.measured(ms, powers)]);
    if (ms === 7_800_000) await market.witness(() => -5_000, { name: 'leaver', windowsMs: [-600_000] });
    if (isp >= 1 && opened.length > 0 && isp !== 4) await market.close(isp - 1);
  }
  const evidence = (await market.records('verification')).map((verdict) => verdict.sharesBp.matched);
  expect(evidence).toEqual([0, 0, 0, 10_000, 10_000]);
  expect([stored('statements/'), stored('names/'), stored('vouched-names/'), stored('isp/')]).toEqual([9, 1, 1, 0]);
  await market.witness(() => 0, { windowsMs: [8_400_000] });
  expect(stored('statements/')).toBe(9);
  await market.witness(() => 0, { windowsMs: [9_000_000] });
  expect((await market.records('deltaP')).filter((record) => record.evidence === 'disputed')).toMatchObject([
    { atMs: market.at(9_000_000) },
  ]);
});

test("the TSO's key is replaced, and the old one is then nobody's", async () => {
  const market = await open();
  await market.submit('tso', 'amendParty', { name: 'tso', atMs: 0, reason: 'it leaked', identity: 'new' });
  await refused(market.prices(0, 1, 1), 'forbidden', /identity tso is not in the TSO's register/);
  market.ledgers.tso = market.parties.ledgerOf('new');
  await market.prices(0, 1, 1);
  expect(await market.ledgers.tso.query('listParties', {})).toHaveLength(6);
});
