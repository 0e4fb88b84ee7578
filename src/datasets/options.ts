import { Info } from 'luxon';
import { InputError } from '../runtime/errors.js';
import type { ReadOptions } from './dataset.js';
import type { Field } from './table/layout.js';
import { keyOf } from './values/text.js';
import { findUnit, isQuantity, unitNames } from './values/units.js';

const DEFAULT_ZONE = 'Europe/Amsterdam';

/** Checked options: `columns` and `units` are keyed by the exact field name. */
export type Settings = ReadOptions & Required<Pick<ReadOptions, 'zone' | 'columns' | 'units'>>;

export function checkOptions(options: ReadOptions, fields: readonly Field[]): Settings {
  const zone = options.zone ?? DEFAULT_ZONE;
  if (!Info.normalizeZone(zone).isValid) {
    throw new InputError(`--zone: "${zone}" is not a time zone; use a name such as ${DEFAULT_ZONE} or UTC`);
  }
  checkChoice('--date-order', options.dateOrder, ['dmy', 'mdy']);
  checkChoice('--decimal-mark', options.decimalMark, ['.', ',']);

  const columns: Record<string, string> = {};
  for (const [name, header] of Object.entries(options.columns ?? {})) {
    columns[fieldNamed('--column', name, fields).name] = header;
  }
  const units: Record<string, string> = {};
  for (const [name, unit] of Object.entries(options.units ?? {})) {
    const field = fieldNamed('--unit', name, fields);
    checkUnit(field, unit);
    units[field.name] = unit;
  }
  return { ...options, zone, columns, units };
}

function checkChoice(flag: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new InputError(`${flag}: "${value}" is not "${choices.join('" or "')}"`);
}

function fieldNamed(flag: string, name: string, fields: readonly Field[]): Field {
  const field = fields.find((candidate) => keyOf(candidate.name) === keyOf(name));
  if (field !== undefined) return field;
  const names = fields.map((candidate) => candidate.name).join(', ');
  throw new InputError(`${flag}: there is no field "${name}"; the fields are ${names}`);
}

function checkUnit(field: Field, unit: string): void {
  if (!isQuantity(field.kind)) throw new InputError(`--unit: ${field.name} has no unit`);
  if (findUnit(field.kind, unit) !== undefined) return;
  throw new InputError(`--unit: "${unit}" is not a unit of ${field.name}; use ${unitNames(field.kind).join(', ')}`);
}
