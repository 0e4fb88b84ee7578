import fc from 'fast-check';
import { expect, test } from 'vitest';
import { apportion, billOf, rewardsOf } from '../../chaincode/rules/accounts.js';
import { SEEDED } from '../helpers/basics.js';

const tariff = { feeCentsPerHour: 5, reward: { type: 'fixed', centsPerIsp: 30 } };
const CENTS_PER_KWH = [1, 1, 2, 3, 3, 2, 2, 1, 1, 1];
const billFor = (slots) =>
  billOf(
    slots.map((isOn, i) => [1_000 * CENTS_PER_KWH[i], 5_000 * isOn]),
    10 * 3_600_000,
    tariff,
  );

test('the cheapest schedule costs the driver 85', () => {
  expect(billFor([1, 1, 0, 0, 0, 0, 1, 1, 1, 1])).toEqual({ driverCents: -85, supplierCents: 35, operatorCents: 50 });
});

test('with two answered requests it costs 35', () => {
  const bill = billFor([1, 0, 1, 0, 1, 0, 0, 1, 1, 1]);
  const [answered, idle] = rewardsOf([5_000, 3], 0, tariff);
  expect([bill.supplierCents, bill.driverCents + 2 * answered, idle]).toEqual([45, -35, 0]);
});

test('drivers share what the BSP earns, and not what it pays', () => {
  const half = { ...tariff, reward: { type: 'share', shareBp: 5_000 } };
  expect(rewardsOf([100, 100, 100, -400], 201, half)).toEqual([34, 33, 33, 0]);
  expect(rewardsOf([100, 100], -201, half)).toEqual([0, 0]);
});

test('shares add up, each within a cent of its exact part', () => {
  const weights = fc.array(fc.integer({ min: 1, max: 1e9 }), { minLength: 1 });
  const property = fc.property(fc.nat(1e9), weights, (total, weights) => {
    const sum = (list) => list.reduce((a, b) => a + b);
    const parts = apportion(total, weights);
    expect(sum(parts)).toBe(total);
    for (const [i, part] of parts.entries())
      expect(Math.abs(part - (total * weights[i]) / sum(weights))).toBeLessThan(1.000001);
  });
  fc.assert(property, SEEDED);
});
