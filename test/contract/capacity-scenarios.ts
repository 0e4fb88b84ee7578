import { expect } from 'vitest';
import { refused } from '../helpers/market.js';

/** At this price 10 kW earn 100 cents in a minute. */
function award(market, { by = ['tso', 'bsp1'], isps = 2, ...terms } = {}) {
  const block = { bsp: 'bsp1', offerId: 'block', startMs: market.at(0), endMs: market.at(isps * 60_000) };
  const args = { ...block, direction: 'up', sizeW: 10_000, priceCentsPerMWh: 600_000, ...terms };
  return by.reduce((before, party) => before.then(() => market.submit(party, 'logAward', args)), Promise.resolve());
}

const settle = (market, openings, { by = 'tso', isp = 0 } = {}) =>
  market.submit(by, 'settleCapacity', { bsp: 'bsp1', ispStartMs: market.at(isp * 60_000), openings });

export const capacityScenarios = {
  async 'an award is paid as far as bids cover it, and the cars that were charging share in it'(market) {
    await market.newDay();
    await market.tariff(-200_000);
    await award(market);
    const [first, full, second] = [await market.plug('a'), await market.plug('b'), await market.plug('c')];
    const bids = [await market.bid({ sizeW: 12_000 }), await market.bid({ isp: 1, sizeW: 4_000 })];
    const other = await market.bid({ isp: 1, direction: 'down' });
    await market.readings(0, [
      [first, 0, -7_000],
      [full, 0, 0],
      [second, 0, -3_000],
    ]);
    await settle(market, [bids[0], bids[0]]);
    // An opening's energy price counts for nothing here, so even a false one changes no fee.
    const price = { priceCentsPerMWh: 999_999, priceSalt: 'f'.repeat(32) };
    await settle(market, [{ ...bids[1], price }, other], { isp: 1 });
    await market.unplug(['a', 'b', 'c'], 60_000);
    expect(await market.records('award')).toMatchObject([{ evidence: 'matched', byTso: { sizeW: 10_000 } }]);
    expect(await market.records('capacity')).toMatchObject([
      {
        up: { awardedW: 10_000, coveredW: 10_000, feeCents: 100, shortfallCents: 0 },
        amountCents: 100,
        operatorCents: -50,
        shares: [
          [first, 25],
          [second, 25],
        ],
      },
      { up: { coveredW: 4_000, feeCents: 40, shortfallCents: 60 }, down: { coveredW: 0 }, amountCents: 40 },
    ]);
  },

  async 'cheat: no fee for an award or a bid that the TSO does not hold'(market) {
    await market.newDay();
    await award(market, { by: ['bsp1'], sizeW: 20_000 });
    const bid = await market.bid({ sizeW: 5_000 });
    await refused(settle(market, [bid], { by: 'bsp1' }), 'not-found', /logged no award/);
    await award(market, { by: ['tso'] });
    await refused(settle(market, [bid], { by: 'bsp1' }), 'conflict', /may still be withdrawn/);
    await refused(settle(market, [{ ...bid, sizeW: 10_000 }]), 'conflict', /other terms/);
    await refused(settle(market, [await market.bid({ bidId: 'own', by: ['bsp1'] })]), 'not-found', /holds no bid/);
    await refused(settle(market, [bid], { by: 'bsp2' }), 'forbidden', /bsp/);
    await refused(award(market, { offerId: 'long', isps: 1_501 }), 'invalid', /lasts at most/);

    // The TSO leaves the bid out, the BSP adds it, and the TSO cannot take it or the award away again.
    await settle(market, []);
    await settle(market, [bid], { by: 'bsp1' });
    await settle(market, []);
    await refused(award(market, { by: ['tso'], sizeW: 0 }), 'conflict', /under way/);
    expect(await market.records('capacity')).toMatchObject([
      { evidence: 'disputed', up: { awardedW: 10_000 }, amountCents: 50 },
    ]);
  },

  async 'cheat: a bid that is not followed forfeits the fee, also if its logs come late'(market) {
    await market.newDay();
    await award(market, { isps: 1 });
    const logs = await market.plainActivation({ deliveredW: 0 });
    await logs.byTso();
    await settle(market, [
      { bidId: 'up', direction: 'up', sizeW: 10_000, rateBpPerMin: 10_000, termsSalt: 'a'.repeat(32) },
    ]);
    expect(await market.records('capacity')).toMatchObject([{ amountCents: 100 }]);
    await logs.byBsp();
    expect(await market.records('capacity')).toMatchObject([{ amountCents: 0, forfeitedCents: 100, shares: [] }]);
  },
};
