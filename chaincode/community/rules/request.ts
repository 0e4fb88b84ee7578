import { z } from 'zod';
import { apportion } from '../../rules/accounts.js';
import { sumOf } from '../../rules/units.js';
import { MAX_ORDERS } from './order.js';
import { energySchema, priceSchema } from './terms.js';

/** The DSO's offer to pay for a change in one round. */
export const requestSchema = z.strictObject({
  direction: z.enum(['more', 'less']),
  /** The most that it pays for. */
  energyWh: energySchema.min(1),
  rewardCentsPerMWh: priceSchema.min(1),
});
export type Request = z.output<typeof requestSchema>;

/** What a member takes up, by order. */
export const changesSchema = z
  .array(z.tuple([z.int().min(0), energySchema.min(1)]))
  .min(1)
  .max(MAX_ORDERS);
export type Changes = z.output<typeof changesSchema>;

export const requestMicrocents = ({ energyWh, rewardCentsPerMWh }: Request): number => energyWh * rewardCentsPerMWh;

export interface Response {
  readonly changes: Changes;
  /** Metered less planned, in this round and in the last one without a request. */
  readonly deviationWh: number;
  readonly usualDeviationWh: number;
}

/** The metered change that each member is paid for. One that always plans too much gains nothing by that. */
export function rewardedWh({ direction, energyWh }: Request, responses: readonly Response[]): number[] {
  const sign = direction === 'more' ? 1 : -1;
  const madeWh = responses.map(({ changes, deviationWh, usualDeviationWh }) => {
    const changeWh = sign * deviationWh - Math.max(0, sign * usualDeviationWh);
    return Math.max(
      0,
      Math.min(
        changeWh,
        sumOf(changes, ([, takenWh]) => takenWh),
      ),
    );
  });
  return sumOf(madeWh, (changeWh) => changeWh) > energyWh ? apportion(energyWh, madeWh) : madeWh;
}
