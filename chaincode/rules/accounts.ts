import { z } from 'zod';
import { BASIS_POINTS, HOUR_MS, priceSchema, scaleDown, scaleRounded, WH_PER_MWH } from './units.js';

const MAX_CENTS = 1_000_000;
export const MAX_METERED_PRICES = 200;

export const dischargeTermsSchema = z.strictObject({
  /** To the driver, for each MWh that leaves the meter. */
  wearCentsPerMWh: priceSchema.min(0),
  /** What comes back out of the meter, of what it takes to put that back in. */
  roundTripBp: z
    .int()
    .min(BASIS_POINTS / 2)
    .max(BASIS_POINTS),
  /** Of what a discharged MWh earns, this much pays for energy, losses and wear. Only the rest is shared. */
  keptCentsPerMWh: priceSchema.min(0),
});
export type DischargeTerms = z.output<typeof dischargeTermsSchema>;

export const tariffSchema = z.strictObject({
  feeCentsPerHour: z.int().min(0).max(MAX_CENTS),
  reward: z.discriminatedUnion('type', [
    z.strictObject({ type: z.literal('share'), shareBp: z.int().min(0).max(BASIS_POINTS) }),
    z.strictObject({ type: z.literal('fixed'), centsPerIsp: z.int().min(0).max(MAX_CENTS) }),
  ]),
  discharge: dischargeTermsSchema.optional(),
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

export const totalWh = (metered: Metered): number => metered.reduce((sumWh, [, energyWh]) => sumWh + energyWh, 0);

const centsOf = (metered: Metered): number =>
  metered.reduce((sum, [price, energyWh]) => sum + scaleRounded(energyWh, price, WH_PER_MWH), 0);

export function billOf(
  metered: Metered,
  connectedMs: number,
  { feeCentsPerHour }: Pick<Tariff, 'feeCentsPerHour'>,
): Postings {
  const supplierCents = centsOf(metered);
  const operatorCents = scaleRounded(connectedMs, feeCentsPerHour, HOUR_MS);
  return { driverCents: 0 - supplierCents - operatorCents, supplierCents, operatorCents };
}

/** What a driver gets for the energy that was taken out of the car. */
export interface DischargePay {
  readonly dischargedWh: number;
  /** From the supplier: that energy, at the prices of its time. */
  readonly creditCents: number;
  /** From the operator: what putting it back cost beyond that, at the session's mean price. */
  readonly refillCents: number;
  /** From the operator. */
  readonly wearCents: number;
}

/** Without terms, the energy is still credited, and the driver bears losses and wear. */
export function dischargePayOf(metered: Metered, discharged: Metered, terms: DischargeTerms | undefined): DischargePay {
  const { wearCentsPerMWh = 0, roundTripBp = BASIS_POINTS } = terms ?? {};
  const [dischargedWh, creditCents] = [totalWh(discharged), centsOf(discharged)];
  // A driver who left before the refill pays for it elsewhere, at a price that nobody here knows.
  const priced = totalWh(metered) > 0 ? metered : discharged;
  const worth = priced.reduce((sum, [price, energyWh]) => sum + BigInt(price) * BigInt(energyWh), 0n);
  const meanCentsPerMWh = Number(worth / BigInt(Math.max(1, totalWh(priced))));
  const refillWh = scaleDown(dischargedWh, BASIS_POINTS, roundTripBp);
  return {
    dischargedWh,
    creditCents,
    refillCents: Math.max(0, scaleRounded(refillWh, meanCentsPerMWh, WH_PER_MWH) - creditCents),
    wearCents: scaleRounded(dischargedWh, wearCentsPerMWh, WH_PER_MWH),
  };
}

export function withDischargePay(bill: Postings, pay: DischargePay): Postings & DischargePay {
  const fromOperatorCents = pay.refillCents + pay.wearCents;
  return {
    ...pay,
    driverCents: bill.driverCents + pay.creditCents + fromOperatorCents,
    supplierCents: bill.supplierCents - pay.creditCents,
    operatorCents: bill.operatorCents - fromOperatorCents,
  };
}

/** A vehicle's reward, less its share of what its own discharge cost. No other driver bears any of that. */
export function rewardAfterDischarge(
  cents: number,
  dischargedWh: number,
  reward: Tariff['reward'],
  keptCentsPerMWh: number,
): number {
  if (reward.type === 'fixed') return cents;
  const keptCents = scaleDown(dischargedWh, keptCentsPerMWh, WH_PER_MWH);
  return Math.max(0, cents - scaleDown(keptCents, reward.shareBp, BASIS_POINTS));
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
