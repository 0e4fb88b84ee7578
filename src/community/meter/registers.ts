import { InputError } from '../../runtime/errors.js';
import type { MeterSample } from './sample.js';

export type Registers = Omit<MeterSample, 'atMs'>;

export const KILO = 1_000;

/** A meter that gives a total beside its tariffs must not count twice. Undefined if it gives neither. */
export function totalOrSum(
  total: number | null | undefined,
  tariffs: readonly (number | null | undefined)[],
): number | undefined {
  const given = tariffs.filter((value) => typeof value === 'number');
  return total ?? (given.length === 0 ? undefined : given.reduce((sum, value) => sum + value));
}

/** Rounds to whole Wh and W. Throws InputError for what no meter can show. */
export function wholeRegisters({ importWh, exportWh, powerW }: Registers): Registers {
  if (importWh < 0 || exportWh < 0) throw new InputError('an energy register is negative');
  return { importWh: whole(importWh), exportWh: whole(exportWh), powerW: powerW === null ? null : whole(powerW) };
}

function whole(value: number): number {
  if (!Number.isSafeInteger(Math.round(value))) throw new InputError(`${value} is too large for a meter`);
  // Adding zero turns -0 into 0.
  return Math.round(value) + 0;
}
