import { expect } from 'vitest';
import { commitmentOf } from '../../chaincode/community/facts.js';
import { DEFAULT_TERMS, deadlinesOf, openRoundMs, timetableFor } from '../../chaincode/community/rules/terms.js';
import { MarketLedger, signFact } from '../../src/community/market-ledger.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { newSigner } from './basics.js';

export const PRICES = { importCentsPerMWh: 30_000, exportCentsPerMWh: 10_000 };
export const CENT = 1_000_000;
const SALT = '0123456789abcdef0123456789abcdef';

const orderOn =
  (side, limitCentsPerMWh) =>
  (energyWh, more = {}) => ({
    id: 0,
    side,
    energyWh,
    firmWh: energyWh,
    mostWh: energyWh,
    rounds: 1,
    limitCentsPerMWh,
    ...more,
  });
/** Due now, and at any price between the grid's. */
export const buy = orderOn('buy', PRICES.importCentsPerMWh);
export const sell = orderOn('sell', PRICES.exportCentsPerMWh);

export function auctionOf(mechanism, orders, more = {}) {
  return {
    mechanism,
    orders: orders.map((order, i) => ({ member: `m${i}`, age: 0, ...order })),
    prices: PRICES,
    importLimitWh: null,
    exportLimitWh: null,
    marginWh: 0,
    peakWh: 1_000,
    deferralRounds: 96,
    toleranceBp: 10,
    lastLoadWh: null,
    outlookWh: Array(Math.max(0, ...orders.map(({ rounds }) => rounds)) + 1).fill(0),
    ...more,
  };
}

let founded = 0;

/** Writes to a community's contract as its parties would, with none of the product's own members or clerk. */
export class Street {
  signers = { operator: newSigner(), dso: newSigner() };
  registers = {};
  refs = 0;

  /** `members` are names, or name to what differs from a home's enrolment. Each has 10 EUR. */
  static async found(host, members, { roundMs = 900_000, prices = PRICES, ...terms } = {}) {
    const street = new Street();
    street.ledger = new MarketLedger(host, `street-${++founded}`, systemSecrets);
    street.timetable = timetableFor(roundMs);
    street.clockMs = Date.UTC(2026, 5, 1, 10);
    const founding = {
      dsoKey: street.signers.dso.publicKey,
      timetable: street.timetable,
      terms: { ...DEFAULT_TERMS, ...terms },
      prices: { fromMs: street.clockMs, ...prices },
    };
    street.id = await street.ledger.found(founding, street.signers.operator);
    const entries = Array.isArray(members) ? members.map((name) => [name, {}]) : Object.entries(members);
    await street.amend(
      ...entries.flatMap(([name, { cents = 1_000, ...more }]) => {
        street.signers[name] = newSigner();
        street.registers[name] = { importWh: 5_000, exportWh: 7_000 };
        const key = street.signers[name].publicKey;
        const member = { name, key, meterKey: key, connectionW: 40_000, maxOrders: 1, isBalancing: false, ...more };
        return [{ type: 'enrol', member }, ...(cents > 0 ? [{ type: 'deposit', account: name, cents }] : [])];
      }),
    );
    return street;
  }

  /** The round whose gate is open. */
  get next() {
    return openRoundMs(this.timetable, this.clockMs);
  }

  signed = (by, fact, signer = this.signers[by]) => signFact(this.id, by, signer, fact);
  send = (...facts) => this.ledger.require(facts);
  amend = (...facts) =>
    this.send(...facts.map((fact) => this.signed('operator', { ref: `ref-${++this.refs}`, ...fact })));

  async expectRefused(fact, reason) {
    expect(await this.ledger.submit([fact])).toEqual([expect.stringMatching(reason)]);
  }

  time(nowMs) {
    this.clockMs = Math.max(this.clockMs, nowMs);
    return this.signed('operator', { type: 'time', nowMs });
  }

  /** `step` names a deadline of the round. */
  until = (round, step) => this.time(deadlinesOf(this.timetable, round)[step]);
  opening = (by, round, orders) => ({ by, fact: { type: 'open', round, salt: SALT, orders }, signature: '' });
  seal = (by, round, orders) =>
    this.signed(by, { type: 'seal', round, commitment: commitmentOf(this.id, by, { round, salt: SALT, orders }) });

  /** Moves the member's meter, and gives the reading of that. */
  reading(by, round, drawWh, cars = undefined, signer = undefined) {
    const start = this.registers[by];
    const end = { importWh: start.importWh + Math.max(0, drawWh), exportWh: start.exportWh + Math.max(0, -drawWh) };
    this.registers[by] = end;
    return this.signed(by, { type: 'reading', round, reading: { start, end, cars } }, signer);
  }

  /** Takes the next round as far as its proposals. `baskets` is member to orders. */
  async open(baskets) {
    const [round, entries] = [this.next, Object.entries(baskets)];
    await this.send(
      ...entries.map(([name, orders]) => this.seal(name, round, orders)),
      this.until(round, 'sealMs'),
      ...entries.map(([name, orders]) => this.opening(name, round, orders)),
      this.until(round, 'openMs'),
    );
    return round;
  }

  async clear(baskets) {
    const round = await this.open(baskets);
    await this.send(this.until(round, 'proposeMs'));
    return round;
  }

  /** `drawsWh` is member to what its meter shows, or to that and its cars. Gives the bills by member. */
  async settle(round, drawsWh) {
    const readings = Object.entries(drawsWh).map(([name, drawn]) =>
      this.reading(name, round, ...(Array.isArray(drawn) ? drawn : [drawn])),
    );
    await this.send(this.until(round, 'endMs'), ...readings, this.until(round, 'readMs'));
    return this.bills(round);
  }

  round = (startMs) => this.ledger.query('getRound', { startMs });
  bills = async (round) => Object.fromEntries((await this.round(round)).bills.map((bill) => [bill.member, bill]));

  /** By name, in cents. It also checks that no money was made or lost. */
  async cents(field = 'balanceMicrocents') {
    const { accounts } = await this.ledger.snapshot();
    expect(accounts.reduce((sum, account) => sum + account.balanceMicrocents, 0)).toBe(0);
    return Object.fromEntries(accounts.map((account) => [account.name, account[field] / CENT]));
  }
}
