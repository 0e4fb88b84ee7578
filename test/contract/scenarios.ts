import { expect } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { verifyCases } from '../helpers/basics.js';
import { caseOnLedger } from '../helpers/case-on-ledger.js';
import { PARTY_ROLES, refused } from '../helpers/market.js';
import { capacityScenarios } from './capacity-scenarios.js';
import { dischargeScenarios } from './discharge-scenarios.js';
import { evidenceScenarios } from './evidence-scenarios.js';
import { isolationScenarios } from './isolation-scenarios.js';
import { pastScenarios } from './past-scenarios.js';
import { relayScenarios } from './relay-scenarios.js';
import { remedyScenarios } from './remedy-scenarios.js';
import { stories } from './stories.js';

const WRITERS = {
  registerParty: ['tso'],
  setRulebook: ['tso'],
  logSessions: ['bsp1', 'bsp2'],
  logReadings: ['bsp1', 'bsp2'],
  logBid: ['tso', 'bsp1', 'bsp2'],
  logDispatch: ['tso'],
  closeIsp: ['tso'],
  logPrices: ['tso'],
  logWitnesses: ['tso', 'bsp1', 'bsp2'],
  restrict: ['dso'],
  liftRestriction: ['dso'],
  setTariff: ['bsp1', 'bsp2'],
  amendParty: ['tso'],
  retractRulebook: ['tso'],
  retractDispatch: ['tso'],
  correctPrices: ['tso'],
  resolveIsp: ['tso'],
  logAward: ['tso', 'bsp1', 'bsp2'],
  settleCapacity: ['tso', 'bsp1', 'bsp2'],
};

/** The conformance suite. The scenarios run in this order on one ledger, embedded or Fabric. The first fills the register. */
export const scenarios = {
  async 'only the register lets a party in, and only the TSO keeps it'(market) {
    await refused(market.ledgers.bsp1.query('listParties', {}), 'forbidden', /not in the TSO's register/);
    const self = { name: 'bsp1', role: 'bsp', identity: market.identities.bsp1 };
    await refused(market.submit('bsp1', 'registerParty', self), 'forbidden', /not in the TSO's register/);
    for (const name of Object.keys(PARTY_ROLES)) await market.register(name);
    await refused(market.submit('tso', 'registerParty', { ...self, name: 'alias' }), 'conflict', /belongs to bsp1/);
    await refused(
      market.submit('tso', 'registerParty', { name: 'second', role: 'tso', identity: 'x' }),
      'invalid',
      /role/,
    );
    expect((await market.ledgers.auditor.query('listParties', {})).map(({ name }) => name)).toEqual(
      Object.keys(PARTY_ROLES),
    );
    const witness = { name: 'maker', role: 'witness', identity: 'MakerMSP' };
    await refused(market.submit('tso', 'registerParty', witness), 'invalid', /public key/);
    await market.registerWitnesses();
  },

  async "every role is refused every other role's transactions"(market) {
    await market.newDay();
    for (const [name, writers] of Object.entries(WRITERS)) {
      for (const party of Object.keys(market.ledgers)) {
        await refused(
          market.submit(party, name, {}),
          writers.includes(party) ? 'invalid' : 'forbidden',
          new RegExp(name),
        );
      }
    }
    await refused(market.bid({ bsp: 'bsp1', by: ['bsp2'] }), 'forbidden', /bsp2 cannot write for bsp1/);
    await refused(market.bid({ bsp: 'dso', by: ['tso'] }), 'not-found', /not a registered BSP/);
    await refused(market.ledgers.tso.submit({ id: 'x', name: 'logPrices', argsJson: '{' }), 'invalid', /not JSON/);
  },

  async 'a submission that is sent twice is applied once'(market) {
    await market.newDay();
    const handshake = (name) =>
      JSON.stringify({ events: [{ kind: 'handshake', pseudonym: market.pseudonym(name), atMs: market.at(0) }] });
    const submission = { id: 'twice', name: 'logSessions', argsJson: handshake('a') };
    const first = await market.ledgers.bsp1.submit(submission);
    expect(first.repeated).toBe(false);
    expect(await market.ledgers.bsp1.submit(submission)).toEqual({ txId: first.txId, repeated: true });
    expect(await market.ledgers.auditor.query('getReceipt', { party: 'bsp1', id: 'twice' })).toMatchObject({
      txId: first.txId,
    });
    await refused(
      market.ledgers.bsp1.submit({ ...submission, argsJson: handshake('b') }),
      'conflict',
      /another submission/,
    );
    expect(await market.records('handshake')).toHaveLength(1);
  },

  async 'a pseudonym has one open session at a BSP, and its events keep their order'(market) {
    await market.newDay();
    const log = (event, bsp = 'bsp1') =>
      market.submit(bsp, 'logSessions', {
        events: [{ pseudonym: market.pseudonym('a'), atMs: market.at(0), ...event }],
      });
    await refused(log({ kind: 'available', asset: 99 }), 'conflict', /no open handshake/);
    const asset = await market.plug('a');
    await refused(log({ kind: 'handshake' }), 'conflict', /already has an open session with bsp1/);
    await refused(log({ kind: 'unshake' }, 'bsp2'), 'conflict', /no open handshake with bsp2/);
    await market.events([['handshake', 'b', 0]]);
    await refused(market.events([['available', 'b', 0, { asset: 99, startW: -5_000 }]]), 'invalid', /starts from 0 W/);
    await refused(market.events([['available', 'b', 0, { asset }]]), 'conflict', /not above the last one/);
    await refused(market.events([['unshake', 'b', 0, { metered: [] }]]), 'conflict', /never had permission/);
    await refused(market.events([['unavailable', 'b', 0, { reason: 'charged' }]]), 'conflict', /is not available/);
    await refused(log({ kind: 'available', asset }), 'conflict', /available already/);
    await log({ kind: 'unavailable', reason: 'charged' });
    await refused(log({ kind: 'available', asset: asset + 1 }), 'conflict', /its asset number is/);
    await log({ kind: 'available', asset });
    await refused(log({ kind: 'unshake', atMs: market.at(-1) }), 'conflict', /before the previous event/);
    await log({ kind: 'unshake' });
    await market.plug('a', { bsp: 'bsp2', pluggedMs: 1_000 });
    await market.unplug(['a'], 2_000, 'bsp2');
    expect(await market.records('unavailable')).toMatchObject([{ reason: 'charged', evidence: 'single' }]);
    expect(await market.records('available')).toMatchObject([{ startW: 0 }, { startW: null }]);
  },

  async 'a bid is matched, disputed, changed and withdrawn only before the gate'(market) {
    await market.newDay();
    const evidence = async () => (await market.records('bid')).map((bid) => bid.evidence);
    await market.bid({ by: ['bsp1'] });
    expect(await evidence()).toEqual(['single']);
    await market.bid({ by: ['tso'] });
    expect(await evidence()).toEqual(['matched']);
    await refused(market.bid({ by: ['bsp1'], sizeW: 9_000 }), 'conflict', /already logged revision 1/);
    await market.bid({ by: ['bsp1'], revision: 2, sizeW: 9_000 });
    await market.bid({ by: ['tso'], revision: 2, sizeW: 8_000 });
    expect(await evidence()).toEqual(['disputed']);
    await refused(market.bid({ revision: 3, withdrawn: true, lateMs: 1 }), 'conflict', /gate .* closed/);
    await market.bid({ revision: 3, withdrawn: true });
    expect((await market.records('bid'))[0]).toMatchObject({
      evidence: 'matched',
      opened: null,
      revisions: { length: 3 },
    });
    const opened = [{ bidId: 'up', direction: 'up', sizeW: 10_000, rateBpPerMin: 10_000, termsSalt: 'a'.repeat(32) }];
    await refused(market.dispatch(0, 0, { opened }), 'not-found', /holds no bid/);
    await market.dispatch(0, 0);
    await refused(market.bid({ by: ['tso'], direction: 'down' }), 'conflict', /own log is past the gate/);
  },

  async 'a setpoint needs a bid that was opened to its own terms, within its size and ISP'(market) {
    await market.newDay();
    const opening = await market.bid();
    const tiny = await market.bid({ direction: 'down', sizeW: 1_999 });
    const setpoints = [[40_000, 10_000]];
    await refused(market.dispatch(40_000, 0, { setpoints }), 'conflict', /no opened upward bid/);
    await refused(market.dispatch(40_000, 0, { opened: [{ ...opening, sizeW: 20_000 }] }), 'conflict', /other terms/);
    await refused(market.dispatch(40_000, 0, { opened: [tiny] }), 'invalid', /under the least bid/);
    await refused(
      market.dispatch(40_000, 0, { opened: [opening], setpoints: [[40_000, 10_001]] }),
      'conflict',
      /beyond the bid/,
    );
    await market.dispatch(40_000, 0, { opened: [opening], setpoints });
    await refused(market.dispatch(60_000, 0), 'conflict', /no opened upward bid/);
    await refused(market.dispatch(40_000, 0), 'conflict', /logged already/);
    await market.readings(40_000, [], { setpoints: [[40_000, 9_000]] });
    expect(await market.records('setpoint')).toMatchObject([
      { evidence: 'disputed', tsoW: 10_000, differenceW: -1_000 },
    ]);
    expect((await market.samples())[0].setpointW).toBe(10_000);
  },

  async 'readings list every permitted asset once, and no other'(market) {
    await market.newDay();
    const [a, b] = [await market.plug('a'), await market.plug('b')];
    await refused(market.readings(0, [[a, 0, -1]]), 'conflict', /has no row/);
    await refused(market.readings(0, [[a], [a], [b]]), 'conflict', /listed twice/);
    await refused(market.readings(0, [[a], [b], [b + 1]]), 'conflict', /no permission/);
    await refused(market.readings(0, [[a, 0, -1, 0, -2], [b]]), 'invalid', /rise in time/);
    await refused(market.readings(1_000, [[a], [b]]), 'invalid', /not the start of a window/);
    await market.readings(0, [
      [a, -82_000, -1_000],
      [b, 0, -2_000, 4_000, -3_000],
    ]);
    await refused(market.readings(0, [[a], [b]]), 'conflict', /logged already/);
    expect((await market.records('deltaP'))[0].poolW).toEqual([-3_000, -4_000, -4_000, null, null]);
    await market.unplug(['a', 'b'], 20_000);
  },

  async 'two BSPs are verified and settled apart, while all write at once'(market) {
    await market.newDay();
    const one = await market.plainActivation();
    const other = await market.plainActivation({ bsp: 'bsp2', deliveredW: 1_000 });
    const tso = async () => {
      await one.byTso();
      await other.byTso();
      await market.prices(0, 100_000, null);
    };
    await Promise.all([one.byBsp(), other.byBsp(), tso()]);
    expect(await market.isp()).toMatchObject({
      verification: {
        samples: 15,
        inBand: 15,
        verdict: 'passed',
        final: true,
        logEvidence: 'matched',
        evidence: 'single',
        sharesBp: { single: 10_000 },
        closedByTso: false,
      },
      energy: { requestedUpWh: 83, measuredUpWh: 83, settledUpWh: 83 },
      settlement: { amountCents: 8 },
    });
    expect(await market.isp(0, 'bsp2')).toMatchObject({
      verification: { inBand: 11, verdict: 'failed' },
      settlement: { amountCents: 0, forfeitedCents: 2 },
    });
    await refused(market.prices(0, 200_000, null), 'conflict', /logged already/);
  },

  async 'arrivals, departures and late permissions move the frozen baseline as the rules say'(market) {
    await market.newDay();
    const [stays, leaves] = [await market.plug('stays'), await market.plug('leaves')];
    const opened = [await market.bid()];
    await market.readings(-20_000, [
      [stays, 0, -10_000],
      [leaves, 0, -3_000],
    ]);
    await market.unplug(['leaves'], 3_000);
    const arrives = await market.plug('arrives', { pluggedMs: 7_000 });
    const late = await market.plug('late', { pluggedMs: -600_000, permittedMs: 11_000, startW: -7_000 });
    const rows = [
      [stays, 0, -10_000],
      [leaves, 0, -3_000],
      [arrives, 8_000, -2_000],
      [late, 12_000, -7_000, 16_000, -4_000],
    ];
    await market.readings(0, rows);
    await market.dispatch(-20_000, -13_000);
    await market.dispatch(0, [-13_000, -10_000, -12_000, -19_000, -16_000], { opened, setpoints: [[0, 4_000]] });
    expect((await market.samples()).map(({ deltaW }) => deltaW)).toEqual([0, 3_000, 1_000, 1_000, 4_000]);
    const parts = await market.ledgers.auditor.query('getAssetDeltas', { bsp: 'bsp1', tMs: market.at(16_000) });
    expect(Object.fromEntries(parts.map(({ asset, deltaW }) => [asset, deltaW]))).toEqual({
      [stays]: 0,
      [leaves]: 3_000,
      [arrives]: -2_000,
      [late]: 3_000,
    });
    expect((await market.isp()).verification).toMatchObject({ samples: 5, final: false });
    await market.unplug(['stays', 'arrives', 'late'], 20_000);
  },

  async 'a P0 other than the one that the TSO was told is no baseline'(market) {
    await market.newDay();
    const logs = await market.plainActivation();
    await logs.byBsp();
    await logs.byTso(() => -6_000);
    expect((await market.isp()).verification).toMatchObject({ inBand: 0, verdict: 'failed' });
    expect((await market.isp()).energy).toMatchObject({ settledUpWh: 0 });
  },

  async 'a window that is left out counts as missing'(market) {
    await market.newDay();
    const logs = await market.plainActivation();
    await logs.byTso();
    await logs.byBsp(20_000);
    expect((await market.isp()).verification).toMatchObject({
      samples: 15,
      inBand: 10,
      verdict: 'failed',
      final: true,
    });
  },

  async 'silence never passes: the TSO closes an ISP for which the BSP wrote nothing'(market) {
    await market.newDay();
    const logs = await market.plainActivation({ bidBy: ['tso'] });
    await logs.byTso();
    await refused(market.close(0, { earlyMs: 1 }), 'conflict', /has until/);
    expect((await market.isp()).verification).toBeNull();
    await market.close();
    const closed = await market.isp();
    expect(closed.verification).toMatchObject({
      inBand: 0,
      verdict: 'failed',
      final: true,
      closedByTso: true,
      evidence: 'single',
    });
    await logs.byBsp();
    expect(await market.isp()).toEqual(closed);
  },

  async 'delivery counts only once the bid is matched'(market) {
    await market.newDay();
    const logs = await market.plainActivation({ bidBy: ['tso'] });
    await logs.byTso();
    await logs.byBsp();
    expect((await market.isp()).verification).toBeNull();
    await market.bid({ by: ['bsp1'] });
    expect((await market.isp()).verification).toMatchObject({ verdict: 'passed', final: true, logEvidence: 'matched' });
  },

  async 'without a price an ISP stays unsettled until one comes, or takes the last known one meanwhile'(market) {
    for (const missingPrice of ['unsettled', 'last-known']) {
      await market.newDay({ missingPrice });
      const logs = await market.plainActivation();
      await market.prices(-2, 300_000, 1);
      await market.prices(0, null, 2);
      await logs.byBsp();
      await logs.byTso();
      expect((await market.isp()).settlement?.amountCents).toBe(missingPrice === 'unsettled' ? undefined : 25);
      await market.prices(0, 100_000, null);
      expect((await market.isp()).settlement.amountCents).toBe(8);
    }
  },

  async 'a reference that came late is missing'(market) {
    await market.newDay({ baseline: 'forecast' });
    const opened = [await market.bid()];
    await market.readings(0, []);
    const references = [0, 0, 1, 0, 0].map((lateMs, i) => ({
      powerW: -500,
      receivedMs: market.at(4_000 * i - 60_000 + lateMs),
    }));
    await market.dispatch(0, 0, { opened, setpoints: [[0, 500]], references });
    expect((await market.samples()).map(({ state }) => state)).toEqual(['in', 'in', 'missing', 'in', 'in']);
  },

  ...evidenceScenarios,
  ...stories,
  ...pastScenarios,
  ...isolationScenarios,
  ...remedyScenarios,
  ...dischargeScenarios,
  ...capacityScenarios,
  ...relayScenarios,

  async 'history keeps its own rulebook'(market) {
    await market.newDay();
    await market.bid({ isp: 5 });
    const set = (fromMs) =>
      market.submit('tso', 'setRulebook', { fromMs: market.at(fromMs), rulebook: RULEBOOKS.pilot });
    await refused(set(0), 'conflict', /bound by the present rulebook/);
    await refused(set(600_000), 'invalid', /not an ISP boundary/);
    await set(900_000);
    const history = await market.ledgers.auditor.query('listRulebooks', {});
    expect(history.slice(-2).map(({ rulebook }) => rulebook.name)).toEqual(['lab', 'pilot']);
  },

  async 'a reversal across two ISPs gives the expected band, energy and money'(market) {
    const { input, expected } = verifyCases.find(({ name }) => name === 'reversal-across-isps');
    expect(await caseOnLedger(market, input, { windowMs: 180_000, first: 'tso' })).toEqual(expected);
  },

  async 'records come in pages'(market) {
    await market.newDay();
    await market.events(['a', 'b', 'c'].map((name) => ['handshake', name, 0]));
    const page = (bookmark) =>
      market.ledgers.auditor.query('listRecords', {
        kind: 'handshake',
        fromMs: market.at(-200_000),
        untilMs: market.at(1),
        limit: 2,
        bookmark,
      });
    const first = await page();
    const second = await page(first.bookmark);
    expect([first.records.length, second.records.length, second.bookmark]).toEqual([2, 1, null]);
    await refused(page('register'), 'invalid', /another query/);
  },
};
