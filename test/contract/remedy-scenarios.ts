import { expect } from 'vitest';
import { dropping, FIRST_RULES, PLUGGED, refused, SECOND_WITNESS, steady, WITNESS } from '../helpers/market.js';

const resolve = (market, releasedBp) =>
  market.submit('tso', 'resolveIsp', {
    bsp: 'bsp1',
    ispStartMs: market.at(0),
    releasedBp,
    reason: 'the meter was checked',
  });
const amend = (market, name, changes) =>
  market.submit('tso', 'amendParty', { name, atMs: market.at(0), reason: 'a key was lost', ...changes });
const rewarded = async (market) => 0 - (await market.records('reward'))[0].operatorCents;

/** Wrongs are put right by new records. */
export const remedyScenarios = {
  async "disputed energy is held until the TSO resolves it, and the drivers' rewards follow"(market) {
    await market.newDay();
    await market.tariff(-200_000);
    await refused(resolve(market, 0), 'not-found', /no verdict/);
    await (await market.step((await market.witnessedCar())(dropping))).byBoth();
    await market.witness((ms) => (ms === 20_000 ? -11_000 : dropping(ms)));
    await refused(resolve(market, 10_000), 'conflict', /not closed yet/);
    const held = await market.outcome();
    expect([held, await rewarded(market)]).toMatchObject([{ verdict: 'passed', amountCents: 55, heldCents: 28 }, 27]);
    expect(held.superseded).toBeUndefined();
    await resolve(market, 5_000);
    expect([await market.outcome(), await rewarded(market)]).toMatchObject([
      {
        evidence: 'disputed',
        amountCents: 69,
        heldCents: 0,
        forfeitedCents: 14,
        superseded: [{ amountCents: 55, heldCents: 28 }],
      },
      34,
    ]);
    await resolve(market, 0);
    expect((await market.outcome()).superseded).toMatchObject([
      { amountCents: 55 },
      { amountCents: 69, by: expect.stringMatching(/^tso\//) },
    ]);
    expect(await market.records('amendment')).toHaveLength(2);
    await market.unplug(['car'], 60_000);
  },

  async 'the rulebook says what a failed or a disputed ISP is paid'(market) {
    const setpoint = { settledVolume: 'setpoint' };
    for (const [rules, loggedW, expected] of [
      [{ ...setpoint, ...FIRST_RULES }, null, { verdict: 'failed', amountCents: 83 }],
      [setpoint, null, { verdict: 'failed', amountCents: 0, forfeitedCents: 0 }],
      [setpoint, steady, { verdict: 'failed', amountCents: 0, forfeitedCents: 83 }],
      [setpoint, dropping, { verdict: 'passed', amountCents: 0, heldCents: 83 }],
      [FIRST_RULES, dropping, { evidence: 'disputed', amountCents: 83, heldCents: 0 }],
    ]) {
      await market.newDay(rules);
      const rows = await market.witnessedCar();
      const logs = await market.step(rows(loggedW ?? steady));
      await (loggedW ? logs.byBoth() : logs.byTso());
      await market.witness(steady);
      expect(await market.outcome()).toMatchObject(expected);
      await market.unplug(['car'], 60_000);
    }
    await resolve(market, 0);
    expect(await market.outcome()).toMatchObject({ amountCents: 0, forfeitedCents: 83 });
  },

  async 'a corrected price reaches the ISP, those that borrowed it, and the drivers'(market) {
    await market.newDay({ missingPrice: 'last-known' });
    await market.tariff(-200_000);
    const correct = (isp, upCentsPerMWh) =>
      market.submit('tso', 'correctPrices', {
        ispStartMs: market.at(isp * 60_000),
        upCentsPerMWh,
        downCentsPerMWh: null,
        reason: 'a typo',
      });
    await refused(correct(-1, 1), 'not-found', /no ISP with prices/);
    await market.prices(-1, 1_000_000, 7);
    const logs = await market.plainActivation();
    await logs.byBsp();
    await logs.byTso();
    expect(await market.outcome({ prices: [null, null] })).toMatchObject({ amountCents: 83 });
    await refused(resolve(market, 0), 'conflict', /nothing is in question/);
    await refused(correct(-1, 1_000_000), 'conflict', /its prices already/);
    await correct(-1, 2_000_000);
    expect([await market.outcome(), await rewarded(market)]).toMatchObject([
      { amountCents: 166, downCentsPerMWh: 7, superseded: [{ amountCents: 83, upCentsPerMWh: 1_000_000 }] },
      83,
    ]);
    expect(await market.records('amendment')).toMatchObject([
      {
        change: { before: { upCentsPerMWh: 1_000_000 }, after: { upCentsPerMWh: 2_000_000, downCentsPerMWh: 7 } },
        reason: 'a typo',
      },
    ]);
  },

  async 'parties are revoked and admitted again, and keys are replaced'(market) {
    await market.newDay();
    await refused(amend(market, 'nobody', { isRevoked: true }), 'not-found', /not in the register/);
    await refused(amend(market, 'bsp2', {}), 'invalid', /give an identity/);
    await refused(amend(market, 'tso', { isRevoked: true }), 'invalid', /only be replaced/);
    await refused(amend(market, 'bsp2', { areas: [] }), 'invalid', /only a DSO/);
    await refused(amend(market, 'meter', { identity: WITNESS.publicKey }), 'conflict', /belongs to maker/);
    await amend(market, 'bsp2', { isRevoked: true });
    await refused(market.plug('car', { bsp: 'bsp2' }), 'forbidden', /has revoked bsp2/);
    await refused(market.bid({ bsp: 'bsp2', by: ['tso'] }), 'forbidden', /has revoked bsp2/);
    await amend(market, 'bsp2', { isRevoked: false });
    await market.bid({ bsp: 'bsp2' });

    await amend(market, 'maker', { isRevoked: true });
    expect((await market.ledgers.bsp1.query('getNotices', {})).witnesses).toMatchObject([{ name: 'meter' }]);
    await refused(market.carry([market.saw('car', PLUGGED)]), 'forbidden', /not a registered witness/);
    await amend(market, 'meter', { identity: 'A'.repeat(43) });
    await refused(market.carry([market.saw('car', PLUGGED, { witness: 'meter' })]), 'forbidden', /signature of meter/);
    await amend(market, 'maker', { isRevoked: false });
    await amend(market, 'meter', { identity: SECOND_WITNESS.publicKey });
    await market.carry([market.saw('car', PLUGGED)]);
    expect(await market.records('amendment')).toHaveLength(6);
  },

  async 'a DSO restricts only its own areas, and lifts only its own restrictions'(market) {
    await market.newDay();
    const [fromMs, untilMs] = [market.at(0), market.at(60_000)];
    const restrict = (area) =>
      market.submit('dso', 'restrict', {
        id: `${area}-${fromMs}`,
        area,
        direction: 'both',
        capW: 0,
        fromMs,
        untilMs,
        issuedMs: 0,
      });
    await market.submit('tso', 'registerParty', {
      name: 'east-grid',
      role: 'dso',
      identity: 'EastMSP',
      areas: ['east'],
    });
    await refused(restrict('east'), 'forbidden', /east is not an area of dso/);
    await restrict('west');
    await amend(market, 'dso', { areas: ['north'] });
    await refused(restrict('south'), 'forbidden', /south is not an area of dso/);
    await restrict('north');
    // The same organisation, now under the other's name.
    await amend(market, 'dso', { identity: 'AwayMSP' });
    await amend(market, 'east-grid', { identity: market.identities.dso });
    await refused(
      market.submit('dso', 'liftRestriction', { id: `north-${fromMs}`, atMs: fromMs }),
      'forbidden',
      /was set by dso/,
    );
    await amend(market, 'east-grid', { identity: 'EastMSP' });
    await amend(market, 'dso', { identity: market.identities.dso });
  },
};
