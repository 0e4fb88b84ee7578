import { z } from 'zod';
import { nameSchema } from '../../contract/core/name.js';
import { HOUR_MS, sumOf } from '../../rules/units.js';
import { MAX_ORDERS } from './order.js';
import { MAX_ENERGY_WH } from './terms.js';

const registerSchema = z.int().min(0).max(1e12);
const registersSchema = z.strictObject({ importWh: registerSchema, exportWh: registerSchema });
export type Registers = z.output<typeof registersSchema>;

/** The id of an order that is for no one car, and of a car that has no order of its own. */
export const NO_CAR = 0;

/** One car's share of its host's meter. */
const carSchema = z.strictObject({
  id: z.int().min(0),
  drawWh: z.int().min(-MAX_ENERGY_WH).max(MAX_ENERGY_WH),
  connectedMs: z.int().min(0).max(HOUR_MS),
  /** The prepaid account that pays for it. */
  driver: nameSchema.optional(),
});
export type CarReading = z.output<typeof carSchema>;

/** Running registers, so that energy which one reading leaves out shows in the next. */
export const readingSchema = z
  .strictObject({
    start: registersSchema,
    end: registersSchema,
    cars: z
      .array(carSchema)
      .max(2 * MAX_ORDERS)
      .optional(),
  })
  .refine(({ start, end }) => !runsBack(start, end), 'a register runs backwards')
  .refine(({ start, end, cars = [] }) => {
    const { importWh, exportWh } = between(start, end);
    const flowWh = (sign: number): number => sumOf(cars, ({ drawWh }) => Math.max(0, sign * drawWh));
    return flowWh(1) <= Math.max(0, importWh) && flowWh(-1) <= Math.max(0, exportWh);
  }, 'the cars have more energy than the meter');
export type Reading = z.output<typeof readingSchema>;

export function between(start: Registers, end: Registers): Registers {
  return { importWh: end.importWh - start.importWh, exportWh: end.exportWh - start.exportWh };
}

export function runsBack(start: Registers, end: Registers): boolean {
  return end.importWh < start.importWh || end.exportWh < start.exportWh;
}

export const netWh = ({ importWh, exportWh }: Registers): number => importWh - exportWh;
