import { InvalidArgumentError, Option } from 'commander';
import { DateTime } from 'luxon';
import {
  CAR_KINDS,
  type CarKind,
  DRIVER_KINDS,
  type DriverKind,
  OCPP_CHOICES,
  type OcppChoice,
} from '../chargepoint/choices.js';
import { LEDGER_KINDS } from '../deployment/config.js';
import { CAPACITY_PRICINGS } from '../market/capacity-blocks.js';
import { LOG_FORMATS, LOG_LEVELS } from '../runtime/logger.js';

export interface CommonOptions {
  readonly dir: string;
  readonly json?: boolean;
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (!(value >= least && value <= most))
      throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
    return value;
  };
}

export function decimalNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = /^[+-]?\d+(\.\d+)?$/.test(text) ? Number(text) : Number.NaN;
    if (!(value >= least && value <= most)) throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
    return value;
  };
}

export function matching(pattern: RegExp, what: string): (text: string) => string {
  return (text) => {
    if (!pattern.test(text)) throw new InvalidArgumentError(`Give ${what}.`);
    return text;
  };
}

/** A time without its offset could be any of several, so it is refused. */
export function instant(text: string): number {
  const time = DateTime.fromISO(text);
  if (!time.isValid || !/T.*(Z|[+-]\d\d(:?\d\d)?)$/i.test(text)) {
    throw new InvalidArgumentError('Give a time with its offset, such as 2027-01-01T00:00+01:00 or 2027-01-01T00:00Z.');
  }
  return time.toMillis();
}

export const ledgerOption = (): Option =>
  new Option('--ledger <kind>', 'where the records go').choices(LEDGER_KINDS).default('embedded');

export const portNumber = wholeNumber(0, 65_535);

export const dirOption = (): Option => new Option('--dir <dir>', 'the folder made by "afrr init"').default('afrr-data');

export const jsonOption = (): Option => new Option('--json', 'print the result as one JSON document');

export const seedOption = (): Option =>
  new Option('--seed <n>', 'the same number gives the same random choices')
    .argParser(wholeNumber(0, Number.MAX_SAFE_INTEGER))
    .default(1);

export const logLevelOption = (level: string): Option =>
  new Option('--log-level <level>', 'the least important entries to log').choices(LOG_LEVELS).default(level);

export const logFormatOption = (): Option =>
  new Option('--log-format <format>', 'how the log is written to standard error')
    .choices(LOG_FORMATS)
    .default(process.stderr.isTTY ? 'text' : 'json', 'text on a terminal, else json');

export const meritOffsetOption = (): Option =>
  new Option('--merit-offset-mw <mw>', 'how many MW of cheaper bids the TSO activates before ours')
    .argParser(decimalNumber(0, 100_000))
    .default(0);

/** One process holds a socket for each, and in the demo both of its ends. */
const MAX_SIMULATED_CHARGERS = 20_000;

export const chargersOption = (): Option =>
  new Option('--chargers <n>', 'the size of the simulated fleet').argParser(wholeNumber(1, MAX_SIMULATED_CHARGERS));

export interface FleetFlags {
  readonly ocpp: OcppChoice;
  readonly misbehaving: number;
  readonly drivers?: DriverKind;
  readonly cars: CarKind;
  readonly v2gPct: number;
}

export const driversOption = (): Option =>
  new Option(
    '--drivers <kind>',
    'what the drivers tell: energy and time (exact), only the time (departure), or one wish for all stays (standing). The default is standing where the sessions name users or chargers, and else departure',
  ).choices(DRIVER_KINDS);

export const carsOption = (): Option =>
  new Option('--cars <kind>', 'whether cars are as slow and lossy as measured ones, or ideal')
    .choices(CAR_KINDS)
    .default('measured');

export const v2gOption = (): Option =>
  new Option('--v2g-pct <percent>', 'the share of cars that are able and willing to discharge')
    .argParser(decimalNumber(0, 100))
    .default(0);

export const callAllBidsOption = (): Option =>
  new Option('--call-all-bids', "call a bid for discharge also when the ISP's price does not reach it");

export const ocppOption = (): Option =>
  new Option('--ocpp <version>', 'the OCPP version that the simulated chargers speak')
    .choices(OCPP_CHOICES)
    .default('mixed');

export const misbehavingOption = (): Option =>
  new Option('--misbehaving <percent>', 'the share of chargers that have a fault, a quirk or a limit of their site')
    .argParser(wholeNumber(0, 100))
    .default(0);

/** Gathers a flag that is repeated as NAME=VALUE. */
export function assignment(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export function capacityPricingOption(): Option {
  const description = "whether an award is paid its own price, as by default, or the block's";
  return new Option('--capacity-pricing <rule>', description).choices(CAPACITY_PRICINGS);
}
