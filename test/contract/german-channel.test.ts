import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { verifySeries } from '../../chaincode/rules/series.js';
import { seriesOf, verifySeconds } from '../../src/audit/channel-series.js';
import { explainIsp } from '../../src/audit/explain.js';
import { judgedIsps } from '../../src/audit/isp-summary.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { Market, refused } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';

const GERMAN = RULEBOOKS['de-2021'];
const cases = Object.entries(JSON.parse(readFileSync(join(ROOT, 'test/cases/german-channel.json'), 'utf8')));
const BASELINE_W = -30_000_000;
/** The price that `Market.bid` commits to. */
const PRICE = { priceCentsPerMWh: 1, priceSalt: 'b'.repeat(32) };

async function germanMarket(rules = {}) {
  const market = await Market.registered(memoryParties());
  await market.newDay({ ...GERMAN, ...rules });
  return market;
}

/** Both parties log `seconds` of one asset. `sizesW` has each ISP's bid in both directions, 0 for none. */
async function play(market, { seconds, setpointKw, actualKw, sizesW }) {
  const { windowMs, sampleMs, ispMs } = market.rulebook;
  const asset = await market.plug('pool');
  const openings = [];
  for (const [isp, sizeW] of sizesW.entries()) {
    openings.push([]);
    for (const direction of sizeW ? ['up', 'down'] : [])
      openings[isp].push({ ...(await market.bid({ isp, direction, sizeW })), price: market.rulebook.channel && PRICE });
  }
  for (let startMs = 0; startMs < seconds * 1_000; startMs += windowMs) {
    const timesS = Array.from({ length: windowMs / sampleMs }, (_, i) => (startMs + i * sampleMs) / 1_000);
    const setpoints = timesS
      .filter((s) => setpointKw(s) !== (s === 0 ? 0 : setpointKw(s - sampleMs / 1_000)))
      .map((s) => [s * 1_000, setpointKw(s) * 1_000]);
    const poolW = timesS.map((s) => BASELINE_W + actualKw(s) * 1_000);
    const references = timesS.map((s) => ({ powerW: BASELINE_W, receivedMs: market.at(s * 1_000 - 60_000) }));
    await market.readings(startMs, [[asset, ...poolW.flatMap((powerW, i) => [i * sampleMs, powerW])]], { setpoints });
    await market.dispatch(startMs, poolW, { setpoints, references, opened: openings[Math.floor(startMs / ispMs)] });
  }
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

describe.each(cases)('the series %s', (_name, { setpointKw, actualKw, ...expected }) => {
  test('is reproduced in every second', () => {
    expect(verifySeconds({ setpointKw, actualKw }, GERMAN)).toEqual(expected);
  });

  test('is reproduced by the contract, across its windows and ISPs', async () => {
    // The series were worked out within one product, and so without a widening.
    const market = await germanMarket({ sampleMs: 1_000, windowMs: 60_000, channel: { rampOutMs: 0 } });
    const seconds = setpointKw.length;
    const sizesW = Array(4).fill(27e6);
    await play(market, { seconds, sizesW, setpointKw: (s) => setpointKw[s], actualKw: (s) => actualKw[s] });
    expect(seriesOf(await market.samples(), market.startMs, seconds)).toEqual(expected);
    const { energy } = await market.isp(0);
    const toWh = (powersKw) => Math.floor((sum(powersKw.slice(0, 900)) * 1_000) / 3_600);
    expect(energy).toMatchObject({
      settledUpWh: toWh(expected.paidUpKw),
      settledDownWh: toWh(expected.paidDownKw),
      penalisedUpWh: toWh(expected.penalisedUpKw),
      penalisedDownWh: toWh(expected.penalisedDownKw),
    });
  });
});

test('a sample of 4 s comes to the same as four seconds with its values', async () => {
  const random = Object.fromEntries(cases).random;
  const held = (series) => (s) => series[s - (s % 4)];
  const [setpointKw, actualKw] = [held(random.setpointKw), held(random.actualKw.map((kW) => Math.round(0.9 * kW) + 0))];
  const market = await germanMarket({ channel: { rampOutMs: 0 } });
  await play(market, { seconds: 1_800, sizesW: [2e6, 2e6], setpointKw, actualKw });
  const all = (at) => Array.from({ length: 1_800 }, (_, s) => at(s));
  const bySecond = verifySeconds({ setpointKw: all(setpointKw), actualKw: all(actualKw) }, GERMAN);
  expect(sum(bySecond.penalisedUpKw) + sum(bySecond.penalisedDownKw)).toBeGreaterThan(0);
  for (const { tMs, booking, channelKw } of await market.samples()) {
    const four = (name) => bySecond[name].slice((tMs - market.startMs) / 1_000).slice(0, 4);
    expect(channelKw).toEqual(four('lowerKw').map((lowerKw, i) => [lowerKw, four('upperKw')[i]]));
    expect(booking.paidW).toBe(250 * (sum(four('paidUpKw')) - sum(four('paidDownKw'))));
    expect(booking.penalisedW).toBe(250 * (sum(four('penalisedUpKw')) - sum(four('penalisedDownKw'))));
  }
});

describe.each([1, -1])('at a change of product, in direction %i, the channel holds 0', (sign) => {
  test.each([
    ['until the setpoint has stood for 65 s', () => 2_000, 65],
    ['for 65 s after its last fall', (s) => (s < 940 ? 2_000 : 1_500), 105],
    ['for no more than 300 s', (s) => 2_000 - Math.max(0, s - 900), 300],
    ['until it exceeds the old award', (s) => (s < 920 ? 2_000 : 2_001), 20],
  ])('%s', (_name, setpointKw, seconds) => {
    const timesS = Array.from({ length: 1_300 }, (_, s) => s);
    const { samples } = verifySeries({
      rules: { ...GERMAN, sampleMs: 1_000 },
      bid: { sizeW: 2e6, rateBpPerMin: 2_000 },
      setpoints: timesS.map((s) => [s * 1_000, sign * setpointKw(s) * 1_000]),
      samples: timesS.map((s) => [s * 1_000, 0, 0]),
      prices: [],
    });
    const widened = samples.filter(({ tMs, lowerW, upperW }) => tMs > 40_000 && lowerW * upperW === 0);
    expect(widened.map(({ tMs }) => tMs / 1_000)).toEqual(timesS.slice(900, 900 + seconds));
    expect(widened.every(({ booking }) => booking.penalisedW === 0)).toBe(true);
  });
});

describe('a setpoint that runs on into an ISP without a bid', () => {
  const until = (endS) => (s) => (s < endS ? 2_000 : 0);

  test('is covered and paid for 300 s', async () => {
    const market = await germanMarket();
    await play(market, { seconds: 1_800, sizesW: [2e6, 0], setpointKw: until(1_200), actualKw: until(1_200) });
    await market.prices(1, -500, null);
    const { energy, settlement } = await market.isp(1);
    expect(energy).toMatchObject({ settledUpWh: 166_666, penalisedUpWh: 0 });
    expect(settlement.upCentsPerMWh).toBe(PRICE.priceCentsPerMWh);
  });

  test.each([
    ['after that', GERMAN.channel, until(1_204), /no opened upward bid covers/],
    ['beyond the old bid', GERMAN.channel, (s) => (s < 920 ? 2_000 : 2_001), /beyond the bid of 2000000 W/],
    ['under the other kind of band', undefined, until(904), /no opened upward bid covers/],
  ])('is refused %s', async (_name, channel, setpointKw, reason) => {
    const played = play(await germanMarket({ channel }), {
      seconds: 1_300,
      sizesW: [2e6, 0],
      setpointKw,
      actualKw: () => 0,
    });
    await refused(played, 'conflict', reason);
  });
});

describe('the money', () => {
  /** 900 kW of 1 MW for the whole ISP: 225 kWh are paid, and 50 kW are short once the channel has closed. */
  async function shortIsp(sign, rules) {
    const market = await germanMarket(rules);
    await play(market, { seconds: 900, sizesW: [1e6], setpointKw: () => sign * 1_000, actualKw: () => sign * 900 });
    return market;
  }

  test.each([
    ['up, at the marginal price', 1, [20_000, null], 20_000, 4_500],
    ["up, at the bid's price", 1, [-20_000, null], 1, 0],
    ["down, at the bid's price", -1, [null, 20_000], 1, 0],
    ['down, at the marginal price', -1, [null, -20_000], -20_000, 4_500],
  ])('%s', async (_name, sign, prices, centsPerMWh, earnedCents) => {
    const market = await shortIsp(sign);
    await market.prices(0, ...prices);
    const [isp] = await judgedIsps(market.ledgers.auditor);
    const penalisedWh = isp.penalisedUpWh + isp.penalisedDownWh;
    expect(penalisedWh).toBeGreaterThan(8_000);
    const penaltyCents = Math.round((penalisedWh * Math.abs(centsPerMWh)) / 1e6);
    expect(isp).toMatchObject({ verdict: 'failed', penaltyCents, amountCents: earnedCents - penaltyCents });
    expect(sign > 0 ? isp.upCentsPerMWh : isp.downCentsPerMWh).toBe(centsPerMWh);
  });

  test("the penalty takes the ISP's own price, else the rulebook's", async () => {
    const market = await shortIsp(1, { channel: { rampOutMs: 0, penaltyCentsPerMWh: 1e6 } });
    await market.prices(0, 20_000, null);
    const { energy, settlement } = await market.isp(0);
    expect(settlement.penaltyCents).toBe(energy.penalisedUpWh);
    const args = { ispStartMs: market.at(0), upCentsPerMWh: null, downCentsPerMWh: null };
    await market.submit('tso', 'logPrices', { ...args, penaltyCentsPerMWh: 2e6 });
    expect((await market.isp(0)).settlement.amountCents).toBe(4_500 - 2 * energy.penalisedUpWh);
    await refused(market.submit('tso', 'logPrices', { ...args, penaltyCentsPerMWh: 0 }), 'conflict', /logged already/);
    await market.submit('tso', 'correctPrices', { ...args, penaltyCentsPerMWh: 0, reason: 'mistyped' });
    expect((await market.isp(0)).settlement.amountCents).toBe(4_500);
  });

  test('is explained', async () => {
    const market = await shortIsp(1);
    await market.prices(0, 20_000, null);
    const isp = { fromMs: market.at(0), untilMs: market.at(900_000), rulebook: market.rulebook };
    const { reasons, samples } = await explainIsp(market.ledgers.auditor, 'bsp1', isp);
    expect(reasons.join(' ')).toMatch(/after a penalty of .* are penalised: .*verdict does not change the money/);
    expect(samples.find(({ state }) => state === 'below').why).toMatch(/under the channel.*not penalised/);
    expect(samples.at(-1)).toMatchObject({
      toleratedW: [950_000, 1e6],
      why: expect.stringMatching(/50.* is penalised/),
    });
  });

  test.each([
    [GERMAN.channel, { ...PRICE, priceCentsPerMWh: 0 }, 'conflict', /another price/],
    [undefined, PRICE, 'invalid', /keeps prices sealed/],
  ])('a price is opened only as it was placed, and only in a channel', async (channel, price, code, reason) => {
    const market = await germanMarket({ channel });
    await refused(market.dispatch(0, 0, { opened: [{ ...(await market.bid({ sizeW: 1e6 })), price }] }), code, reason);
  });
});

describe('afrr verify', () => {
  function verify(content, ...args) {
    const path = join(tempDir(), 'series.json');
    writeFileSync(path, JSON.stringify(content));
    return afrr('verify', path, ...args);
  }

  test('gives the other six series', async () => {
    const { setpointKw, actualKw, ...expected } = Object.fromEntries(cases).random;
    expect((await verify({ setpointKw, actualKw }, '--rulebook', 'de-2021', '--json')).json()).toEqual(expected);
  });

  test('settles a file of samples at the better price, less the penalty', async () => {
    const samples = Array.from({ length: 225 }, (_, i) => [4_000 * i, 900_000, 0]);
    const file = {
      bid: { sizeW: 1e6, rateBpPerMin: 2_000 },
      setpoints: [[0, 1e6]],
      samples,
      prices: [{ isp: 0, upCentsPerMWh: 10_000, penaltyCentsPerMWh: 1e6 }],
      bidPrices: { upCentsPerMWh: 20_000, downCentsPerMWh: 0 },
    };
    const [isp] = (await verify(file, '--rulebook', 'de-2021', '--json')).json().isps;
    expect(isp.penalisedUpWh).toBeGreaterThan(8_000);
    expect(isp).toMatchObject({ settledUpWh: 225_000, amountCents: 4_500 - isp.penalisedUpWh });
  });

  test.each([
    [{ setpointKw: [1], actualKw: [1] }, 'pilot', /need a rulebook with a channel/],
    [{ setpointKw: [1, 2], actualKw: [1] }, 'de-2021', /actualKw.*one value for each second/],
  ])('refuses %o under %s', async (content, rulebook, message) => {
    expect(await verify(content, '--rulebook', rulebook)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    });
  });
});
