import { expect } from 'vitest';
import { FIRST_RULES, PLUGGED } from '../helpers/market.js';

export const UPGRADE_RULES = { ...FIRST_RULES, missingPrice: 'last-known', minMatchedBp: 9_500 };
const WINDOWS_MS = [-20_000, 0, 20_000, 40_000, 60_000, 80_000, 100_000];

/**
 * One activation over two ISPs, in steps that either version takes, so that the upgrade can fall between any two.
 * It has a witness, an alias, a late joiner, a leaver, a restriction, a tariff and a borrowed price.
 */
export function upgradeSteps(market) {
  const assets = {};
  const opened = [];
  const powersAt = (ms) => ({
    car: ms < 0 ? -11_000 : -8_000,
    ...(ms < 40_000 && { leaver: ms < 0 ? -2_000 : 0 }),
    ...(ms >= 20_000 && { late: -3_000 }),
  });
  const restriction = {
    id: 'works',
    area: 'north',
    direction: 'down',
    capW: 0,
    fromMs: market.at(0),
    untilMs: market.at(600_000),
    issuedMs: 0,
  };
  const plug = (name, options) => async () => {
    assets[name] = await market.plug(name, options);
  };
  const window = (ms) => {
    const setpoints = ms === 0 ? [[0, 5_000]] : [];
    const powers = Object.entries(powersAt(ms));
    const seen = Object.fromEntries(
      powers.map(([name, powerW]) => [name === 'leaver' ? 'seen' : name, powerW]).filter(([name]) => name !== 'late'),
    );
    return [
      ...(ms === 20_000 ? [plug('late', { permittedMs: 20_000, startW: -3_000 })] : []),
      ...(ms === 40_000
        ? [() => market.unplug(['leaver'], 40_000), () => market.carry([market.saw('seen', { unplug: 40_000 })])]
        : []),
      () =>
        market.readings(
          ms,
          powers.map(([name, powerW]) => [assets[name], 0, powerW]),
          { setpoints },
        ),
      () =>
        market.dispatch(
          ms,
          powers.reduce((sumW, [, powerW]) => sumW + powerW, 0),
          { setpoints, opened: ms % 60_000 === 0 ? [opened[ms / 60_000]] : [] },
        ),
      () => market.carry([market.measured(ms, seen)]),
    ];
  };
  return [
    () => market.tariff(-200_000, { feeCentsPerHour: 60 }),
    () => market.prices(-2, 1_000_000, 5),
    () => market.prices(-1, null, 6),
    () => market.submit('dso', 'restrict', restriction),
    plug('car', { area: 'north' }),
    plug('leaver'),
    () => market.alias('leaver', 'seen'),
    () => market.carry([market.saw('car', PLUGGED), market.saw('seen', PLUGGED)]),
    async () => opened.push(await market.bid(), await market.bid({ isp: 1 })),
    ...WINDOWS_MS.slice(0, 4).flatMap(window),
    () => market.prices(0, null, null),
    ...WINDOWS_MS.slice(4).flatMap(window),
    () => market.prices(1, 2_000_000, null),
    () => market.submit('dso', 'liftRestriction', { id: 'works', atMs: market.at(120_000) }),
    () =>
      market.events([
        ['unshake', 'car', 120_000, { metered: [] }],
        ['unshake', 'late', 120_000],
      ]),
  ];
}

export async function expectUpgradedOutcome(market) {
  await market.close(1);
  const verdict = {
    samples: 15,
    inBand: 15,
    verdict: 'passed',
    evidence: 'matched',
    closed: true,
    tsoGapWindows: 0,
    stakesW: { matched: 75_000 },
  };
  expect(await market.records('verification')).toMatchObject([verdict, verdict]);
  expect(await market.records('settlement')).toMatchObject([
    { amountCents: 83, downCentsPerMWh: 6 },
    { amountCents: 166 },
  ]);
  expect((await market.records('reward')).map(({ shares }) => shares.map((share) => share[2]))).toEqual([
    [28, 13],
    [83],
  ]);
  expect(await market.records('bill')).toMatchObject([{ operatorCents: 4 }]);
  expect(await market.records('restriction')).toMatchObject([{ liftedMs: market.at(120_000) }]);
  const ask = (name, args) => market.ledgers.auditor.query(name, args);
  expect((await ask('getSession', { pseudonym: market.pseudonym('seen') })).records).toMatchObject(
    Array(3).fill({ evidence: 'matched' }),
  );
  expect((await ask('getAssetDeltas', { bsp: 'bsp1', tMs: market.at(20_000) })).map(({ deltaW }) => deltaW)).toEqual([
    3_000, 2_000, 0,
  ]);
  expect(await ask('getRows', { bsp: 'bsp1', windowStartMs: market.at(-20_000) })).toEqual([
    [1, 0, -11_000],
    [2, 0, -2_000],
  ]);
  expect(await ask('getRoster', { bsp: 'bsp1' })).toEqual({ assets: [], lastAsset: 3 });
}
