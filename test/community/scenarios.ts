import { expect } from 'vitest';
import { signedText } from '../../chaincode/community/facts.js';
import { swapped } from '../../src/community/member/car-requests.js';
import { playedRows } from '../../src/community/proposers/equilibrium.js';
import { newSigner } from '../helpers/basics.js';
import { buy, CENT, PRICES, Street, sell } from '../helpers/community.js';

const HOUR = 3_600_000;
const pair = (host, options) => Street.found(host, ['ann', 'bob'], options);
const TRADE = { ann: [sell(1_000)], bob: [buy(1_000)] };
const GATEWAY = { maxOrders: 10, isBalancing: true };

/** 30 kWh in ten slots of an hour at 5 kW, paid from a deposit. `requests` is slot to direction. */
async function prepaidNight(host, requests) {
  const prices = [1, 1, 2, 3, 3, 2, 2, 1, 1, 1].map((cents) => ({
    importCentsPerMWh: 1_000 * cents,
    exportCentsPerMWh: 0,
  }));
  const street = await Street.found(host, { cpo: GATEWAY }, { roundMs: HOUR, prices: prices[0] });
  const firstMs = street.next;
  await street.amend(
    { type: 'prices', steps: prices.map((step, slot) => ({ fromMs: firstMs + slot * HOUR, ...step })).slice(1) },
    { type: 'enrolDriver', driver: { name: 'eve', host: 'cpo', reserveCents: 150, feeCentsPerHour: 5 } },
    { type: 'deposit', account: 'eve', cents: 200 },
    { type: 'deposit', account: 'dso', cents: 100 },
  );
  await street.send(street.signed('cpo', { type: 'reserve', round: firstMs, driver: 'eve' }));
  let plan = [1, 1, 0, 0, 0, 0, 1, 1, 1, 1];
  const readingOf = (slot) => {
    const drawWh = 5_000 * plan[slot];
    return street.reading('cpo', firstMs + slot * HOUR, drawWh, [{ id: 1, drawWh, connectedMs: HOUR, driver: 'eve' }]);
  };
  for (let slot = 0; slot < 10; slot++) {
    const round = await street.clear({ cpo: [buy(5_000, { id: 1, firmWh: 5_000 * plan[slot] })] });
    if (requests[slot]) {
      plan = swapped(plan, slot, requests[slot]);
      const request = { direction: requests[slot], energyWh: 5_000, rewardCentsPerMWh: 6_000 };
      await street.send(
        street.signed('dso', { type: 'request', round, request }),
        street.signed('cpo', { type: 'answer', round, changes: [[1, 5_000]] }),
      );
    }
    await street.send(street.time(round), ...(slot > 0 ? [readingOf(slot - 1)] : []));
  }
  await street.send(street.time(firstMs + 10 * HOUR), readingOf(9), street.time(firstMs + 10 * HOUR + 1));
  return { plan, cents: await street.cents() };
}

/** Each runs on a community of its own, and on both ledgers. */
export const scenarios = {
  async 'a trade is settled out of escrow, and the rest goes to the grid'(host) {
    const street = await pair(host);
    const round = await street.clear({ ann: [sell(1_500)], bob: [buy(1_000)] });
    expect(await street.cents('escrowMicrocents')).toMatchObject({ ann: 30, bob: 30 });
    await street.settle(round, { ann: -1_500, bob: 1_200 });
    expect(await street.cents()).toEqual({ ann: 1_025, bob: 974, supplier: 1, bank: -2_000, dso: 0 });
    expect(await street.cents('escrowMicrocents')).toMatchObject({ ann: 0, bob: 0 });
    expect(await street.cents('savedMicrocents')).toMatchObject({ ann: 10, bob: 10 });
  },

  async 'a promise cannot be rewritten'(host) {
    const street = await pair(host);
    const round = street.next;
    await street.send(street.seal('ann', round, TRADE.ann), street.seal('bob', round, TRADE.bob));
    await street.expectRefused(street.seal('ann', round, [sell(1)]), /cannot be changed/);
    await street.expectRefused(street.opening('ann', round, TRADE.ann), /not the time to open/);
    await street.send(street.until(round, 'sealMs'));
    await street.expectRefused(street.opening('ann', round, [sell(1)]), /not the orders that ann sealed/);
    await street.send(street.opening('ann', round, TRADE.ann), street.opening('bob', round, TRADE.bob));
    await street.send(street.until(round, 'endMs'), street.reading('ann', round, -1_000));
    await street.expectRefused(street.reading('ann', round, -5_000), /cannot be changed/);
  },

  async 'a seal cannot be copied, nor a fact forged or taken to another market'(host) {
    const [street, other] = [await pair(host), await pair(host)];
    const round = street.next;
    const { fact } = street.seal('ann', round, TRADE.ann);
    await street.expectRefused(street.signed('ann', fact, street.signers.bob), /signature is not that of ann/);
    await street.expectRefused(street.signed('zed', fact, newSigner()), /zed is no member/);
    const signature = street.signers.ann.sign(signedText(other.id, 'ann', fact));
    await street.expectRefused({ by: 'ann', fact, signature }, /signature/);
    await street.send(street.signed('bob', fact), street.until(round, 'sealMs'));
    await street.expectRefused(street.opening('bob', round, TRADE.ann), /not the orders that bob sealed/);
    const founding = {
      dsoKey: newSigner().publicKey,
      timetable: street.timetable,
      terms: (await street.ledger.snapshot()).market.terms,
      prices: { fromMs: 0, ...PRICES },
    };
    await expect(street.ledger.found(founding, newSigner())).rejects.toMatchObject({ code: 'conflict' });
  },

  async 'a payment cannot be repeated, nor chosen by its caller'(host) {
    const street = await pair(host);
    const deposit = street.signed('operator', { type: 'deposit', ref: 'bank-1', account: 'ann', cents: 500 });
    await street.send(deposit, deposit);
    await street.send(deposit);
    await street.expectRefused(
      street.signed('operator', { ...deposit.fact, cents: 900 }),
      /was used for something else/,
    );
    const round = await street.clear(TRADE);
    const facts = [
      street.until(round, 'endMs'),
      street.reading('ann', round, -1_000),
      street.reading('bob', round, 1_000),
    ];
    await street.expectRefused(street.signed('ann', { ...facts[1].fact, microcents: 1e9 }), /Unrecognized key/);
    for (const laterMs of [1, 2]) await street.send(...facts, street.time(street.clockMs + laterMs));
    expect(await street.cents()).toMatchObject({ ann: 1_520, bob: 980, supplier: 0 });
  },

  async 'no money is created, and none is taken out of escrow'(host) {
    const street = await Street.found(host, { ann: {}, bob: {}, cy: { cents: 0 } });
    const deposit = { type: 'deposit', ref: 'own', account: 'ann', cents: 500 };
    await street.expectRefused(street.signed('ann', deposit), /is for the operator/);
    await street.expectRefused(street.signed('operator', deposit, street.signers.ann), /signature/);
    await street.expectRefused(street.signed('operator', { ...deposit, cents: -5 }), /cents/);
    await street.expectRefused(street.signed('operator', { ...deposit, account: 'bank' }), /other side/);
    const round = await street.clear({ cy: [buy(1_000)], ...TRADE });
    expect((await street.round(round)).admission.leftOut).toEqual([['cy', 'deposit']]);
    await street.expectRefused(
      street.signed('operator', { ...deposit, type: 'withdraw', account: 'bob', cents: 971 }),
      /only 970 cents free/,
    );
    await street.amend({ type: 'withdraw', account: 'bob', cents: 970 });
    await street.settle(round, { ann: -1_000, bob: 1_000, cy: 0 });
    expect(await street.cents()).toMatchObject({ ann: 1_020, bob: 10, cy: 0, bank: -1_030 });
  },

  async 'no member names its own time'(host) {
    const street = await pair(host);
    await street.expectRefused(
      street.signed('ann', { type: 'time', nowMs: street.clockMs + HOUR }),
      /is for the operator/,
    );
    await street.expectRefused(street.seal('ann', street.next + HOUR, TRADE.ann), /gate .* is not open/);
    const round = await street.clear({ bob: TRADE.bob });
    await street.expectRefused(street.seal('ann', round, TRADE.ann), /gate .* is not open/);
    await street.expectRefused(street.reading('ann', round, -1_000), /has not ended/);
    await street.send(street.time(round - HOUR));
    expect((await street.ledger.snapshot()).market.clockMs).toBe(street.clockMs);
    const steps = [{ fromMs: street.next, importCentsPerMWh: 90_000, exportCentsPerMWh: 0 }];
    await street.expectRefused(
      street.signed('operator', { type: 'prices', ref: 'late', steps }),
      /orders are placed already/,
    );
  },

  async 'under-delivery costs the one who falls short, and its neighbour nothing'(host) {
    const street = await pair(host);
    await street.settle(await street.clear(TRADE), { ann: -400, bob: 1_000 });
    expect(await street.cents()).toMatchObject({ ann: 1_000 + 20 - 18, bob: 980 });
    await street.settle(await street.clear(TRADE), { ann: -1_000, bob: 400 });
    expect(await street.cents()).toMatchObject({ ann: 1_022, bob: 980 - 20 + 6 });
  },

  async 'one who does not open, or has no reading, stalls no one and gains nothing'(host) {
    const street = await Street.found(host, ['ann', 'bob', 'cy']);
    await street.settle(await street.clear({}), { ann: 0, bob: 0, cy: 0 });
    await street.send(street.seal('cy', street.next, [buy(700)]));
    const round = await street.clear(TRADE);
    await street.expectRefused(street.opening('cy', round, [buy(700)]), /not the time to open/);
    expect((await street.round(round)).admission.leftOut).toEqual([['cy', 'unopened']]);
    await street.amend({
      type: 'prices',
      steps: [{ fromMs: street.next + 900_000, importCentsPerMWh: 1_000, exportCentsPerMWh: 500 }],
    });
    // Bob draws 2 kWh and feeds 2 in, and hopes to report them netted, and when they are cheap.
    const [late] = [street.reading('bob', round, 2_000), street.reading('bob', round, -2_000)];
    expect((await street.settle(round, { ann: -1_000, cy: 0 })).bob).toMatchObject({
      meteredWh: null,
      readingFault: 'missing',
    });
    expect(await street.cents()).toMatchObject({ ann: 1_020, bob: 990 });
    await street.expectRefused(late, /awaits no readings/);
    const { bob } = await street.settle(await street.clear({}), { ann: 0, bob: 0, cy: 0 });
    expect(bob.arrears).toEqual({ importWh: 2_000, exportWh: 2_000, microcents: 59 * CENT });
  },

  async 'a reading needs the meter’s key, and cannot sell the same energy twice'(host) {
    const meter = newSigner();
    const street = await Street.found(host, { ann: { meterKey: meter.publicKey }, bob: {} });
    const first = await street.clear(TRADE);
    await street.send(street.until(first, 'endMs'));
    const { fact } = street.reading('ann', first, -1_000);
    await street.expectRefused(street.signed('ann', fact), /signature/);
    await street.send(street.signed('ann', fact, meter));
    await street.settle(first, { bob: 1_000 });
    const second = await street.clear(TRADE);
    await street.send(street.until(second, 'endMs'), street.signed('ann', { ...fact, round: second }, meter));
    const { ann, bob } = await street.settle(second, { bob: -900_000 });
    expect([ann.readingFault, bob.readingFault]).toEqual(['runs-back', 'implausible']);
  },

  async 'orders keep to the connection, to one side, and to the transformer'(host) {
    const street = await Street.found(host, { ann: GATEWAY, bob: {}, cy: {} }, { importLimitW: 8_000 });
    const round = street.next;
    const bad = {
      ann: [buy(5, { id: 1 }), sell(5, { id: 2 })],
      bob: [buy(10_001)],
      cy: [buy(5, { id: 1 }), buy(5, { id: 2 })],
    };
    await street.send(
      ...Object.entries(bad).map(([name, orders]) => street.seal(name, round, orders)),
      street.until(round, 'sealMs'),
    );
    await street.expectRefused(street.opening('ann', round, bad.ann), /both buy and sell/);
    await street.expectRefused(street.opening('bob', round, bad.bob), /more than its 40000 W/);
    await street.expectRefused(street.opening('cy', round, bad.cy), /more than 1/);
    const full = await street.clear({
      ann: [buy(4_000, { id: 1, mostWh: 1_000, rounds: 9 })],
      bob: [buy(1_000)],
      cy: [buy(3_000)],
    });
    expect((await street.round(full)).summary).toMatchObject({ clearedWh: 2_000, overWh: 2_000 });
  },

  async 'a car leaves as much of the transformer free as the homes have lately drawn beyond their orders'(host) {
    const street = await Street.found(host, ['ann', 'car'], { importLimitW: 20_000 });
    const baskets = { ann: [buy(1_000)], car: [buy(20_000, { mostWh: 9_000, rounds: 40 })] };
    const first = await street.clear(baskets);
    await street.settle(first, { ann: 1_700, car: 3_998 });
    const rounds = [await street.round(first), await street.round(await street.clear(baskets))];
    expect(rounds.map(({ summary }) => summary.clearedWh)).toEqual([4_998, 4_298]);
  },

  async 'in the book a sale rolls over and keeps its place, and its price'(host) {
    const street = await Street.found(host, ['ann', 'bob', 'cy'], { mechanism: 'book' });
    const offer = sell(800, { firmWh: 0, rounds: 5, limitCentsPerMWh: 15_000 });
    await street.clear({ cy: [offer] });
    await street.clear({});
    const { clearing } = await street.round(await street.clear({ ann: [offer], bob: [buy(1_000)] }));
    const fills = Object.fromEntries(
      clearing.fills.map(({ member, tradedWh, microcents }) => [member, [tradedWh, microcents / tradedWh]]),
    );
    expect(fills).toMatchObject({ cy: [-800, 15_000], ann: [-200, 22_500] });
  },

  async "under benefit the contract works out each schedule's worth itself"(host) {
    const street = await pair(host, { mechanism: 'benefit' });
    const round = await street.open({ ann: [buy(3_000, { mostWh: 3_000, rounds: 3 })] });
    const proposal = (by, row, more) => street.signed(by, { type: 'propose', round, method: by, rows: [row], ...more });
    await street.expectRefused(proposal('bob', [0, 0, 0]), /gets 0 Wh in place of 3000/);
    await street.expectRefused(proposal('bob', [750, 750, 750, 750]), /needs 3 rounds/);
    await street.expectRefused(proposal('bob', [3_000, 0, 0], { benefit: 1e9 }), /Unrecognized key/);
    await street.send(
      proposal('ann', [1_000, 1_000, 1_000]),
      proposal('bob', [3_000, 0, 0]),
      street.until(round, 'proposeMs'),
    );
    const { proposals, clearing } = await street.round(round);
    expect(proposals.judged.map(({ by, rank }) => [by, rank])).toEqual([
      ['ann', ['0', '1000000']],
      ['bob', ['0', '9000000']],
    ]);
    expect(clearing).toMatchObject({ clearedBy: 'benefit', fills: [{ gridWh: 1_000 }] });
    await street.expectRefused(proposal('bob', [1_500, 1_000, 500]), /not the time to propose/);
  },

  async 'under bazaar only an equilibrium is adopted, and without one match clears'(host) {
    const street = await Street.found(host, ['ann', 'bob', 'cy'], { mechanism: 'bazaar' });
    const baskets = { ann: [sell(1_000)], bob: [buy(1_000)], cy: [buy(1_000)] };
    const round = await street.open(baskets);
    const { auction } = (await street.round(round)).admission;
    const rows = playedRows(auction);
    const rigged = rows.map((row, i) => (auction.orders[i].member === 'cy' ? [1] : row));
    await street.expectRefused(
      street.signed('bob', { type: 'propose', round, method: 'own', rows: rigged }),
      /no equilibrium/,
    );
    await street.send(
      street.signed('cy', { type: 'propose', round, method: 'own', rows }),
      street.until(round, 'proposeMs'),
    );
    const { clearing } = await street.round(round);
    expect(clearing.clearedBy).toBe('bazaar');
    expect(clearing.fills.map(({ tradedWh }) => tradedWh).sort()).toEqual([-1_000, 500, 500]);
    expect((await street.round(await street.clear(baskets))).summary).toMatchObject({
      mechanism: 'bazaar',
      clearedBy: 'match',
      tradedWh: 1_000,
    });
  },

  async 'a prepaid driver pays 85 for the cheapest slots'(host) {
    const { cents } = await prepaidNight(host, {});
    expect(cents).toMatchObject({ eve: 200 - 85, supplier: 35, cpo: 1_000 + 50, dso: 100 });
  },

  async 'and 35 with two requests answered'(host) {
    const { plan, cents } = await prepaidNight(host, { 1: 'less', 4: 'more' });
    expect(plan).toEqual([1, 0, 1, 0, 1, 0, 0, 1, 1, 1]);
    expect(cents).toMatchObject({ eve: 200 - 35, supplier: 45, cpo: 1_000 + 50, dso: 40 });
  },

  async 'a deposit is checked before a session, and its host gets no more than was reserved'(host) {
    const street = await Street.found(host, { cpo: GATEWAY, rival: GATEWAY });
    await street.amend(
      { type: 'enrolDriver', driver: { name: 'eve', host: 'cpo', reserveCents: 100, feeCentsPerHour: 0 } },
      { type: 'deposit', account: 'eve', cents: 99 },
    );
    const reserve = (by) => street.signed(by, { type: 'reserve', round: street.next, driver: 'eve' });
    await street.expectRefused(reserve('cpo'), /99 cents free, and 100 are needed/);
    await street.amend({ type: 'deposit', account: 'eve', cents: 401 });
    await street.expectRefused(reserve('rival'), /no driver of rival/);
    await street.send(reserve('cpo'));
    const round = await street.clear({});
    const cars = [{ id: 1, drawWh: 9_000, connectedMs: 900_000, driver: 'eve' }];
    await street.expectRefused(street.reading('cpo', round, 0, cars), /more energy than the meter/);
    await street.settle(round, { cpo: [9_000, cars], rival: [9_000, cars] });
    expect(await street.cents()).toMatchObject({ eve: 400, cpo: 830, rival: 730 });
  },

  async 'the DSO pays only for a metered change, against a plan from before its request'(host) {
    const street = await Street.found(host, { ann: {}, bob: {}, cy: {} });
    const request = { direction: 'less', energyWh: 5_000, rewardCentsPerMWh: 50_000 };
    const ask = (round, by = 'dso') => street.signed(by, { type: 'request', round, request });
    const baskets = { ann: [buy(2_000)], bob: [buy(2_000)], cy: [buy(3_000)] };
    // Cy always orders 1 kWh more than it draws.
    await street.settle(await street.clear(baskets), { ann: 2_000, bob: 2_000, cy: 2_000 });
    await street.expectRefused(ask(street.next), /between the gate and the start/);
    const round = await street.clear(baskets);
    await street.expectRefused(ask(round, 'ann'), /is for the dso/);
    await street.expectRefused(ask(round), /0 cents free, and 250 are needed/);
    await street.amend({ type: 'deposit', account: 'dso', cents: 250 });
    await street.send(
      ask(round),
      ...Object.keys(baskets).map((by) => street.signed(by, { type: 'answer', round, changes: [[0, 1_000]] })),
    );
    const bills = await street.settle(round, { ann: 500, bob: 2_000, cy: 2_000 });
    expect(Object.values(bills).map(({ rewardedWh }) => rewardedWh)).toEqual([1_000, undefined, undefined]);
    expect([(await street.cents()).dso, (await street.cents('escrowMicrocents')).dso]).toEqual([200, 0]);
  },

  async 'what the TSO asked for costs the driver and the neighbour nothing, and is not sold to the supplier too'(host) {
    const street = await Street.found(host, { ann: {}, bsp: GATEWAY });
    const round = await street.clear({ ann: [sell(2_000)], bsp: [buy(2_000, { id: 7 })] });
    const { bsp } = await street.settle(round, {
      ann: -2_000,
      bsp: [500, [{ id: 7, drawWh: 500, connectedMs: 900_000 }]],
    });
    expect(bsp).toMatchObject({ gridWh: -1_500, balancingWh: -1_500, gridMicrocents: 0 });
    expect(bsp.cars).toEqual([
      { id: 7, drawWh: 500, boughtWh: 2_000, savedMicrocents: 20 * CENT, rewardMicrocents: 0 },
    ]);
    expect(await street.cents()).toMatchObject({ ann: 1_040, bsp: 960, supplier: 0 });
  },

  async 'a member may have any name, and one that is removed is still settled'(host) {
    const street = await Street.found(host, ['constructor', '7']);
    const round = await street.clear({ constructor: TRADE.ann, 7: TRADE.bob });
    await street.amend({ type: 'remove', name: '7' });
    await street.expectRefused(street.seal('7', street.next, TRADE.bob), /no member/);
    await street.settle(round, { constructor: -1_000, 7: 1_000 });
    expect(await street.cents()).toMatchObject({ constructor: 1_020, 7: 980 });
  },
};
