import { expect } from 'vitest';
import { recordsOf } from '../../src/ledger/ledger.js';
import { collect } from './basics.js';

/**
 * Works out each closed ISP's verdict and money anew from its samples, under a frozen and measured rulebook.
 * `heardW` has the pool's power as the TSO first heard it for each sample.
 */
export async function expectSoundVerdicts(ledger, { rulebook, heardW, prices, closedByMs }) {
  const all = (kind) => collect(recordsOf(ledger, kind, { untilMs: closedByMs }));
  const samples = (await all('poolDeltaP')).flatMap((record) => record.samples);
  for (const { tMs, deltaW, poolW, p0Ms, tsoGap } of samples)
    if (deltaW !== null && !tsoGap)
      expect([poolW, heardW.has(p0Ms)], 'only what the TSO heard counts').toEqual([heardW.get(tMs), true]);

  const [verdicts, settlements] = [await all('verification'), await all('settlement')];
  for (const { atMs, verdict, inBand, closed } of verdicts) {
    const own = samples.filter(({ tMs }) => atMs <= tMs && tMs < atMs + rulebook.ispMs);
    const within = own.filter(
      (one) =>
        one.deltaW !== null && one.lowerW - one.toleranceW <= one.deltaW && one.deltaW <= one.upperW + one.toleranceW,
    );
    const hasPassed = within.length >= 0.95 * own.length;
    expect({ verdict, inBand, closed }).toEqual({
      verdict: hasPassed ? 'passed' : 'failed',
      inBand: within.length,
      closed: true,
    });
    let cents = 0;
    for (const [sign, price] of [
      [1, prices(atMs).upCentsPerMWh],
      [-1, -prices(atMs).downCentsPerMWh],
    ]) {
      const countedW = ({ deltaW, lowerW, upperW }) => {
        const askedW = Math.max(0, sign > 0 ? upperW : -lowerW);
        return deltaW === null ? (price < 0 ? askedW : 0) : Math.min(askedW, Math.max(0, sign * deltaW));
      };
      const energyWh = Math.floor(own.reduce((sumW, one) => sumW + countedW(one), 0) / 900);
      if (price < 0 || hasPassed) cents += Math.sign(price) * Math.round((energyWh * Math.abs(price)) / 1e6);
    }
    const { amountCents, heldCents } = settlements.find((one) => one.atMs === atMs);
    expect(amountCents + heldCents, `the money of ${atMs}`).toBe(cents);
  }
  expect(verdicts.filter(({ verdict }) => verdict === 'passed').length, 'some ISP passes').toBeGreaterThan(0);
  const ended = new Set([...verdicts, ...(await all('unjudged'))].map(({ atMs }) => atMs));
  const accepted = (await all('bid')).filter(({ revisions }) => revisions.some(({ tso }) => tso));
  expect(
    accepted.filter(({ atMs }) => !ended.has(atMs)),
    'every accepted bid ends in a verdict or a reason',
  ).toEqual([]);
}
