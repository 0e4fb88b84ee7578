import { expect } from 'vitest';
import { newSigner } from '../helpers/basics.js';
import { dropping, PLUGGED, refused, WINDOWS_MS } from '../helpers/market.js';

const verification = async (market) => (await market.isp()).verification;

/** A witnessed car whose charger logs `loggedW` while it really takes `trueW`. */
async function witnessedCar(market, loggedW, trueW) {
  const asset = await market.plug('car');
  await market.carry([market.saw('car', PLUGGED)]);
  await market.activate((ms) => ({ [asset]: loggedW(ms) }));
  await market.carry(WINDOWS_MS.map((ms) => market.measured(ms, { car: trueW(ms) })));
  await market.unplug(['car'], 60_000);
  return asset;
}

/** Witnesses, the DSO, accounts, and the cheats that they are there for. */
export const evidenceScenarios = {
  async 'a witness upgrades sessions, readings and the verdict, in whichever order it comes'(market) {
    await market.newDay();
    await market.carry([market.saw('early', PLUGGED)]);
    const [early, late, unseen] = [await market.plug('early'), await market.plug('late'), await market.plug('unseen')];
    await market.carry([market.saw('late', { 'plug-in': -400_000, permission: -120_000 })]);
    const powers = (ms) => (ms < 0 ? [-11_000, -7_000, -4_000] : [-8_000, -6_000, -3_000]);
    await market.activate((ms) => ({ [early]: powers(ms)[0], [late]: powers(ms)[1], [unseen]: powers(ms)[2] }));
    await market.prices(0, 100_000, null);
    expect((await verification(market)).sharesBp).toEqual({ matched: 0, single: 10_000, disputed: 0 });
    const withError = (powerW) => Math.round(1.04 * powerW);
    await market.carry(
      WINDOWS_MS.map((ms) => market.measured(ms, { early: withError(powers(ms)[0]), late: powers(ms)[1] })),
    );
    expect(await verification(market)).toMatchObject({
      evidence: 'single',
      sharesBp: { matched: 8_000, single: 2_000 },
    });
    await market.carry(
      [market.saw('unseen', PLUGGED), ...WINDOWS_MS.map((ms) => market.measured(ms, { unseen: powers(ms)[2] }))],
      { by: 'tso' },
    );
    expect(await market.isp()).toMatchObject({
      verification: { evidence: 'matched' },
      settlement: { evidence: 'matched' },
    });

    await market.unplug(['early', 'late', 'unseen'], 60_000);
    await market.carry([market.saw('early', { unplug: 59_000 })]);
    const story = async (name) =>
      (await market.ledgers.auditor.query('getSession', { pseudonym: market.pseudonym(name) })).records;
    expect((await story('early')).map(({ evidence }) => evidence)).toEqual(['matched', 'matched', 'matched']);
    expect(await story('late')).toMatchObject([
      { kind: 'handshake', evidence: 'disputed', witness: { name: 'maker', differenceMs: 280_000 } },
      { kind: 'available', evidence: 'matched' },
      { kind: 'unshake', evidence: 'single' },
    ]);
  },

  async 'cheat: invented readings are disputed, and fail where the rulebook demands witnesses'(market) {
    await market.newDay({ minMatchedBp: 5_000 });
    const asset = await market.plug('car');
    await market.carry([market.saw('car', PLUGGED)]);
    await market.activate((ms) => ({ [asset]: dropping(ms) }));
    await market.carry(WINDOWS_MS.map((ms) => market.measured(ms, { car: -11_000 })));
    await market.unplug(['car'], 60_000);
    const exposed = { inBand: 15, verdict: 'failed', evidence: 'disputed', sharesBp: { disputed: 10_000 } };
    expect(await verification(market)).toMatchObject({ ...exposed, final: false });
    expect((await market.records('deltaP'))[1]).toMatchObject({
      evidence: 'disputed',
      disputes: [[asset, -6_000, -11_000]],
    });
    await market.close();
    expect(await verification(market)).toMatchObject({ ...exposed, final: true });

    await market.newDay({ minMatchedBp: 5_000 });
    await witnessedCar(market, dropping, dropping);
    expect(await verification(market)).toMatchObject({ verdict: 'passed', final: true });
  },

  async 'cheat: a P0 that is inflated also towards the TSO is disputed for the whole activation'(market) {
    await market.newDay();
    await witnessedCar(market, dropping, () => -6_000);
    expect(await verification(market)).toMatchObject({ evidence: 'disputed', sharesBp: { disputed: 10_000 } });
  },

  async 'cheat: a car that is said to have left counts only as far as its witness agrees'(market) {
    await market.newDay();
    const asset = await market.plug('car');
    await market.carry([market.saw('car', PLUGGED)]);
    await market.activate((ms) => (ms < 0 ? { [asset]: -5_000 } : {}), {
      async between(ms) {
        if (ms !== 0) return;
        await market.carry([market.measured(-20_000, { car: -5_000 })]);
        await market.unplug(['car'], 0);
      },
    });
    expect(await verification(market)).toMatchObject({ inBand: 15, sharesBp: { matched: 0 } });
  },

  async 'cheat: a forged, altered or borrowed statement is refused, and a replayed one changes nothing'(market) {
    await market.newDay();
    const asset = await market.plug('car');
    await market.readings(0, [[asset, 0, -6_000]]);
    const [seen, measured] = [market.saw('car', PLUGGED), market.measured(0, { car: -11_000 })];
    await refused(
      market.carry([market.saw('car', PLUGGED, { signer: newSigner() })]),
      'forbidden',
      /signature of maker/,
    );
    await refused(market.carry([{ ...seen, witness: 'bsp1' }]), 'forbidden', /not a registered witness/);
    const altered = { ...measured, body: measured.body.replace('-11000', '-6000') };
    expect((await market.carry([seen, altered])).refused).toEqual([
      { index: 1, reason: expect.stringMatching(/signature/) },
    ]);
    await refused(market.carry([seen], { bsp: 'bsp2' }), 'forbidden', /made for bsp1/);
    await refused(market.carry([seen], { by: 'bsp2' }), 'forbidden', /cannot write for bsp1/);
    await market.carry([seen, measured]);
    const before = [await market.records('handshake'), await market.records('deltaP')];
    expect(before).toMatchObject([[{ evidence: 'matched' }], [{ evidence: 'disputed' }]]);
    await market.carry([seen, measured], { by: 'tso' });
    expect([await market.records('handshake'), await market.records('deltaP')]).toEqual(before);
    await market.carry([market.measured(0, { car: -6_000 })]);
    expect(await market.records('deltaP')).toMatchObject([{ evidence: 'disputed' }]);
    await market.unplug(['car'], 20_000);
  },

  async 'cheat: a witnessed vehicle that is sold twice is disputed, at one BSP or two, also when the alias comes last'(
    market,
  ) {
    await market.newDay();
    await market.witnessedCar();
    const soldTwice = async (bsp) =>
      (await market.records('handshake', bsp)).flatMap((record) => record.soldTwice ?? []);
    const asset = await market.plug('copy', { bsp: 'bsp2' });
    await market.activate((ms) => ({ [asset]: dropping(ms) }), { bsp: 'bsp2' });
    await market.alias('copy', 'car', 'bsp2');
    expect(await soldTwice('bsp2')).toEqual([{ bsp: 'bsp1', pseudonym: market.pseudonym('car') }]);
    expect(await market.outcome({ bsp: 'bsp2' })).toMatchObject({
      sharesBp: { disputed: 10_000 },
      amountCents: 0,
      heldCents: 83,
    });
    expect(await soldTwice('bsp1')).toEqual([]);
    await market.plug('second');
    await market.alias('second', 'car');
    expect((await market.records('handshake')).map(({ evidence }) => evidence)).toEqual(['disputed', 'disputed']);
    await market.unplug(['car', 'second'], 60_000);
    await market.unplug(['copy'], 60_000, 'bsp2');
  },

  async 'cheat: a bid after the gate with a backdated time is never in force'(market) {
    await market.newDay();
    await market.dispatch(0, 0);
    const opened = [await market.bid({ by: ['bsp1'], lateMs: -60_000 })];
    await refused(market.bid({ by: ['tso'], lateMs: -60_000 }), 'conflict', /past the gate/);
    await refused(market.dispatch(20_000, 0, { opened, setpoints: [[20_000, 5_000]] }), 'not-found', /holds no bid/);
    expect(await market.records('bid')).toMatchObject([{ evidence: 'single', opened: null }]);
  },

  async "a restriction turns an area's assets unavailable, caps their ΔP, and is never backdated"(market) {
    await market.newDay();
    const restrict = (id, fromMs, changes) =>
      market.submit('dso', 'restrict', {
        id,
        area: 'north',
        direction: 'up',
        capW: 1_000,
        fromMs: market.at(fromMs),
        untilMs: market.at(120_000),
        issuedMs: 0,
        ...changes,
      });
    const lift = (id, tMs) => market.submit('dso', 'liftRestriction', { id, atMs: market.at(tMs) });
    const [north, south] = [await market.plug('n', { area: 'north' }), await market.plug('s', { area: 'south' })];
    await restrict('works', 20_000);
    await restrict('other-way', 0, { area: 'south', direction: 'down', capW: 0 });
    await refused(restrict('works', 40_000), 'conflict', /is taken/);
    await lift('works', 48_000);
    await market.activate((ms) =>
      ms < 0 ? { [north]: -11_000, [south]: -11_000 } : { [north]: -7_000, [south]: -10_000 },
    );
    expect((await market.samples()).map(({ deltaW }) => deltaW / 1_000)).toEqual([
      5, 5, 5, 5, 5, 2, 2, 2, 2, 2, 2, 2, 5, 5, 5,
    ]);
    expect(await market.records('unavailable')).toMatchObject([
      { restriction: 'other-way', assets: [south] },
      { restriction: 'works', assets: [north], atMs: market.at(20_000) },
    ]);
    await refused(restrict('late', 59_999), 'conflict', /never backdated/);
    await refused(lift('other-way', 59_999), 'conflict', /never backdated/);
    await market.plug('joins', { area: 'south', pluggedMs: 61_000 });
    expect((await market.records('available')).at(-1).restriction).toBe('other-way');
    await market.unplug(['n', 's', 'joins'], 62_000);
  },

  async 'cheat: nothing settles twice, and the accounts add up to zero'(market) {
    await market.newDay();
    const setTariff = (shareBp) =>
      market.submit('bsp1', 'setTariff', {
        fromMs: market.at(-200_000),
        tariff: { feeCentsPerHour: 100, reward: { type: 'share', shareBp } },
      });
    await setTariff(5_000);
    const [a, b, wrongWay] = [await market.plug('a'), await market.plug('b'), await market.plug('c')];
    await market.activate((ms) => ({
      [a]: ms < 0 ? -11_000 : -7_000,
      [b]: ms < 0 ? -11_000 : -9_000,
      [wrongWay]: ms < 0 ? -5_000 : -6_000,
    }));
    await setTariff(0);
    await market.prices(0, 1_000_000, null);
    const bill = () =>
      market.submit('bsp1', 'logSessions', {
        events: [
          {
            kind: 'unshake',
            pseudonym: market.pseudonym('a'),
            atMs: market.at(60_000),
            metered: [
              [25_000, 400],
              [-10_000, 100],
            ],
          },
        ],
      });
    await bill();
    await refused(bill(), 'conflict', /no open handshake/);
    await refused(market.prices(0, 2_000_000, null), 'conflict', /logged already/);
    await market.prices(0, null, 5);
    await market.close();
    expect(await market.records('settlement')).toMatchObject([{ amountCents: 83 }]);
    expect(await market.records('reward')).toMatchObject([
      {
        operatorCents: -41,
        shares: [
          [a, 66, 27],
          [b, 33, 14],
        ],
      },
    ]);
    expect(await market.records('bill')).toMatchObject([
      { energyWh: 500, supplierCents: 9, operatorCents: 5, driverCents: -14 },
    ]);
    await market.unplug(['b', 'c'], 60_000);
  },
};
