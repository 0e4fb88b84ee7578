import { parse } from 'csv-parse/sync';
import { expect } from 'vitest';
import { recordsOf } from '../../src/ledger/ledger.js';
import { collect } from './basics.js';
import { afrr } from './cli.js';

/** Once every session has ended. Gives the statements' lines. */
export async function expectStatementsToEqual(ledger, dir, ...months) {
  const over = async (read, ...flags) =>
    (await Promise.all([...new Set(months)].map((month) => afrr('statements', month, '--dir', dir, ...flags)))).flatMap(
      read,
    );
  const sessions = await over((result) => result.json().sessions, '--json');
  const sum = (figures) => figures.reduce((total, figure) => total + figure, 0);
  const [rewards, bills] = [await collect(recordsOf(ledger, 'reward')), await collect(recordsOf(ledger, 'bill'))];
  const rewardCents = sum(rewards.flatMap(({ shares }) => shares.map(([, , cents]) => cents)));
  expect(rewardCents).toBeGreaterThan(0);
  expect(sum(sessions.map((line) => line.rewardCents))).toBe(rewardCents);
  const billed = (all) => Object.fromEntries(all.map((bill) => [bill.pseudonym, bill.driverCents]));
  expect(billed(sessions.flatMap(({ bill }) => bill ?? []))).toEqual(billed(bills));
  const rows = await over(({ stdout }) => parse(stdout, { columns: true }));
  const totalOf = (column) =>
    Math.round(100 * sum(rows.filter(({ charger }) => charger === 'total').map((row) => Number(row[column]))));
  expect(totalOf('to_pay_eur')).toBe(0 - sum(bills.map((bill) => bill.driverCents)) - rewardCents);
  return sessions;
}
