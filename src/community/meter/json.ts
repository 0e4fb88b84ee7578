import { z } from 'zod';
import { InputError, parseInput } from '../../runtime/errors.js';
import { KILO, type Registers, totalOrSum, wholeRegisters } from './registers.js';
import type { MeterSample } from './sample.js';

type Fields = Readonly<Record<string, unknown>>;

const SOURCE = 'meter message';
const MAX_BYTES = 16_384;

const energy = z.number().nonnegative();
const ownSchema = z.object({ importWh: energy, exportWh: energy.nullish(), powerW: z.number().nullish() });

/** Null if the message is not in this form. So it is for each reader below. */
function readOwn(fields: Fields): Registers | null {
  if (!('importWh' in fields)) return null;
  // Passing over `exportKwh` would report a home with solar panels as one that feeds in nothing.
  const stray = Object.keys(fields).find((key) => /^(import|export|power)/i.test(key) && !(key in ownSchema.shape));
  if (stray !== undefined) {
    throw new InputError(`${SOURCE}: unknown field ${stray.slice(0, 40)}; expected importWh, exportWh and powerW`);
  }
  const { importWh, exportWh, powerW } = parseInput(ownSchema, fields, SOURCE);
  return { importWh, exportWh: exportWh ?? 0, powerW: powerW ?? null };
}

const DECIMAL_TEXT = /^\d+(\.\d+)?$/;

/** DSMR-reader gives kWh and kW, as decimals in strings. */
const kilos = z
  .preprocess((value) => (typeof value === 'string' && DECIMAL_TEXT.test(value) ? Number(value) : value), energy)
  .transform((value) => value * KILO);

const dsmrReaderSchema = z.object({
  electricity_delivered_1: kilos,
  electricity_delivered_2: kilos,
  electricity_returned_1: kilos,
  electricity_returned_2: kilos,
  electricity_currently_delivered: kilos.nullable().default(null),
  electricity_currently_returned: kilos.nullable().default(null),
});

function readDsmrReader(fields: Fields): Registers | null {
  if (!('electricity_delivered_1' in fields)) return null;
  const reading = parseInput(dsmrReaderSchema, fields, SOURCE);
  const { electricity_currently_delivered: drawnW, electricity_currently_returned: fedInW } = reading;
  return {
    importWh: reading.electricity_delivered_1 + reading.electricity_delivered_2,
    exportWh: reading.electricity_returned_1 + reading.electricity_returned_2,
    powerW: drawnW === null || fedInW === null ? null : drawnW - fedInW,
  };
}

/** The two versions of HomeWizard's API differ only in their names. */
function readHomeWizard(fields: Fields, energyPrefix: string, powerKey: string): Registers | null {
  const energyWh = (direction: 'import' | 'export'): number | undefined => {
    const [total, ...tariffs] = ['', '_t1', '_t2', '_t3', '_t4'].map((tariff) => {
      const key = `${energyPrefix}_${direction}${tariff}_kwh`;
      return parseInput(energy.nullish(), fields[key], `${SOURCE}: ${key}`);
    });
    const kwh = totalOrSum(total, tariffs);
    return kwh === undefined ? undefined : kwh * KILO;
  };
  const importWh = energyWh('import');
  if (importWh === undefined) return null;
  const powerW = parseInput(ownSchema.shape.powerW, fields[powerKey], `${SOURCE}: ${powerKey}`) ?? null;
  return { importWh, exportWh: energyWh('export') ?? 0, powerW };
}

function fieldsOf(text: string): Fields {
  const bytes = Buffer.byteLength(text);
  if (bytes > MAX_BYTES) throw new InputError(`${SOURCE}: it has ${bytes} bytes, and the limit is ${MAX_BYTES}`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new InputError(`${SOURCE}: not valid JSON`);
  }
  return parseInput(z.looseObject({}), value, SOURCE);
}

/** Throws InputError, naming the cause. */
export function sampleFromJson(text: string, atMs: number): MeterSample {
  const fields = fieldsOf(text);
  const registers =
    readOwn(fields) ??
    readDsmrReader(fields) ??
    readHomeWizard(fields, 'total_power', 'active_power_w') ??
    readHomeWizard(fields, 'energy', 'power_w');
  if (registers === null) {
    throw new InputError(`${SOURCE}: no import register; expected importWh, or the JSON of DSMR-reader or HomeWizard`);
  }
  return { atMs, ...wholeRegisters(registers) };
}
