import { z } from 'zod';
import { BASIS_POINTS, HOUR_MS, priceSchema, scaleDown, scaleRounded, WH_PER_MWH } from './units.js';

const MAX_CENTS = 1_000_000;
export const MAX_METERED_PRICES = 200;

export const tariffSchema = z.strictObject({
  feeCentsPerHour: z.int().min(0).max(MAX_CENTS),
  reward: z.discriminatedUnion('type', [
    z.strictObject({ type: z.literal('share'), shareBp: z.int().min(0).max(BASIS_POINTS) }),
    z.strictObject({ type: z.literal('fixed'), centsPerIsp: z.int().min(0).max(MAX_CENTS) }),
  ]),
});
export type Tariff = z.output<typeof tariffSchema>;

/** A session's energy, by the price at which it was taken. */
export const meteredSchema = z.array(z.tuple([priceSchema, z.int().min(0).max(1e9)])).max(MAX_METERED_PRICES);
export type Metered = readonly (readonly [centsPerMWh: number, energyWh: number])[];

/** What each account gains. They add up to zero. */
export interface Postings {
  readonly driverCents: number;
  readonly supplierCents: number;
  readonly operatorCents: number;
}

export function billOf(
  metered: Metered,
  connectedMs: number,
  { feeCentsPerHour }: Pick<Tariff, 'feeCentsPerHour'>,
): Postings {
  const supplierCents = metered.reduce((sum, [price, energyWh]) => sum + scaleRounded(energyWh, price, WH_PER_MWH), 0);
  const operatorCents = scaleRounded(connectedMs, feeCentsPerHour, HOUR_MS);
  return { driverCents: 0 - supplierCents - operatorCents, supplierCents, operatorCents };
}

/** A vehicle has answered when it gave more than a meter's noise. */
const LEAST_ANSWER_WH = 10;

/** A vehicle's ΔP over an ISP, in the asked direction; negative if it went the other way. */
export interface Contribution {
  readonly energyWh: number;
  readonly isWitnessed: boolean;
}

/** What each vehicle gets of one ISP. Drivers share what the BSP earns, and never what it pays. */
export function rewardsOf(
  contributionsWh: readonly number[],
  amountCents: number,
  { reward }: Pick<Tariff, 'reward'>,
): number[] {
  const answersWh = contributionsWh.map(answerWh);
  if (reward.type === 'fixed') return answersWh.map((energyWh) => (energyWh > 0 ? reward.centsPerIsp : 0));
  return apportion(scaleDown(Math.max(0, amountCents), reward.shareBp, BASIS_POINTS), answersWh);
}

const answerWh = (energyWh: number): number => (energyWh >= LEAST_ANSWER_WH ? energyWh : 0);

/**
 * As `rewardsOf`, but witnessed vehicles and the rest first divide the amount by what each group gave net.
 * Invented rows that cancel then take nothing from a witnessed driver.
 */
export function rewardsByGroup(
  contributions: readonly Contribution[],
  amountCents: number,
  tariff: Pick<Tariff, 'reward'>,
): number[] {
  const groups = [true, false].map((wanted) =>
    contributions.map(({ energyWh, isWitnessed }) => (isWitnessed === wanted ? energyWh : 0)),
  );
  const netsWh = groups.map((group) =>
    Math.max(
      0,
      group.reduce((sumWh, energyWh) => sumWh + energyWh, 0),
    ),
  );
  if (netsWh.every((netWh) => netWh === 0))
    return rewardsOf(
      contributions.map(({ energyWh }) => energyWh),
      amountCents,
      tariff,
    );
  const amounts = apportion(Math.max(0, amountCents), netsWh);
  const [witnessed = [], others = []] = groups.map((group, i) => rewardsOf(group, amounts[i] ?? 0, tariff));
  return witnessed.map((cents, i) => cents + (others[i] ?? 0));
}

/** Splits a whole number by largest remainder, so that the parts add up. Of equal remainders the first wins. */
export function apportion(total: number, weights: readonly number[]): number[] {
  const sum = weights.reduce((sum, weight) => sum + BigInt(weight), 0n);
  if (sum === 0n) return weights.map(() => 0);
  const exact = weights.map((weight) => BigInt(total) * BigInt(weight));
  const parts = exact.map((product) => Number(product / sum));
  const left = parts.reduce((left, part) => left - part, total);
  const byRemainder = exact
    .map((product, index) => ({ index, remainder: product % sum }))
    .sort((a, b) => Number(b.remainder - a.remainder) || a.index - b.index);
  for (const { index } of byRemainder.slice(0, left)) parts[index] = (parts[index] ?? 0) + 1;
  return parts;
}
