import { z } from 'zod';
import { clamp } from '../../rules/units.js';
import { energySchema, type GridPrices, MAX_ROUNDS, priceSchema } from './terms.js';

export const MAX_ORDERS = 1_000;

export const orderSchema = z
  .strictObject({
    /** The member's own number for it. Sent again on the same side at the same price, it keeps its place. */
    id: z.int().min(0),
    side: z.enum(['buy', 'sell']),
    energyWh: energySchema.min(1),
    /** The part that goes through the meter by the deadline in any case. The rest is only for neighbours. */
    firmWh: energySchema,
    /** In one round. */
    mostWh: energySchema.min(1),
    /** In this round, whatever is cleared. */
    leastWh: energySchema.optional(),
    /** Until the deadline, this one included. */
    rounds: z.int().min(1).max(MAX_ROUNDS),
    /** The most that a buyer pays a neighbour, or the least that a seller takes. */
    limitCentsPerMWh: priceSchema,
    /** Under `bazaar`: how far a seller's battery is under its target. */
    gapWh: energySchema.optional(),
  })
  .refine(({ firmWh, energyWh }) => firmWh <= energyWh, 'firmWh is more than energyWh')
  .refine(({ leastWh = 0, firmWh, mostWh }) => leastWh <= Math.min(firmWh, mostWh), 'leastWh is over firmWh or mostWh');
export type Order = z.output<typeof orderSchema>;

/** An order in a round. */
export type Listed = Order & {
  readonly member: string;
  /** How many rounds it has been waiting. */
  readonly age: number;
};

/** The sign of its draw at the meter. */
export const signOf = ({ side }: Pick<Order, 'side'>): 1 | -1 => (side === 'buy' ? 1 : -1);

/** The most that it can be filled with in this round. */
export const roundWh = ({ energyWh, mostWh }: Order): number => Math.min(energyWh, mostWh);

/** What no later round can hold. */
export function dueWh({ firmWh, mostWh, leastWh = 0, rounds }: Order): number {
  return clamp(firmWh - mostWh * (rounds - 1), leastWh, mostWh);
}

export function accepts(order: Order, centsPerMWh: number): boolean {
  return signOf(order) * (order.limitCentsPerMWh - centsPerMWh) >= 0;
}

/** An order that accepts the grid's own price need not wait for a neighbour. */
export function meetsGrid(order: Order, prices: GridPrices): boolean {
  return accepts(order, order.side === 'buy' ? prices.importCentsPerMWh : prices.exportCentsPerMWh);
}

/** The most that its member can lose on it in this round, whatever the meter shows. */
export function exposureMicrocents(order: Order, { importCentsPerMWh, exportCentsPerMWh }: GridPrices): number {
  const paid = order.side === 'buy' ? Math.max(0, importCentsPerMWh) : importCentsPerMWh;
  const regained = order.side === 'buy' ? Math.min(0, exportCentsPerMWh) : exportCentsPerMWh;
  return roundWh(order) * (paid - regained);
}

/** What rolls over to the next round, if anything. */
export function remainderOf({ leastWh: _, ...order }: Listed, filledWh: number): Listed | null {
  if (order.rounds === 1 || filledWh >= order.energyWh) return null;
  return {
    ...order,
    energyWh: order.energyWh - filledWh,
    firmWh: Math.max(0, order.firmWh - filledWh),
    rounds: order.rounds - 1,
    age: order.age + 1,
  };
}
