import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  DEFAULT_TERMS,
  type GridPrices,
  MAX_CENTS_PER_MWH,
  MAX_CONNECTION_W,
  MAX_ROUNDS,
  MECHANISM_NAMES,
  type MechanismName,
  type Terms,
} from '../../../../chaincode/community/rules/terms.js';
import { MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { CENTS_PER_MWH_IN_EUR_PER_KWH, priceText } from '../../../community/audit-texts.js';
import { InputError } from '../../../runtime/errors.js';
import { decimalNumber, wholeNumber } from '../../options.js';

const DEFAULT_PRICES: GridPrices = { importCentsPerMWh: 30_000, exportCentsPerMWh: 8_000 };

export interface TermsFlags {
  readonly limitKw?: number | 'none';
  readonly exportLimitKw?: number | 'none';
  readonly peakKw?: number;
  readonly deferralRounds?: number;
}

export interface PriceFlags {
  readonly importPrice?: number;
  readonly exportPrice?: number;
}

export const inW = (powerKw: number): number => Math.round(1_000 * powerKw);

/** Takes EUR/kWh, as a household's bill has it, and gives cents a MWh. */
export function price(text: string): number {
  const most = MAX_CENTS_PER_MWH / CENTS_PER_MWH_IN_EUR_PER_KWH;
  return Math.round(decimalNumber(-most, most)(text) * CENTS_PER_MWH_IN_EUR_PER_KWH);
}

const limit = (text: string): number | 'none' => (text === 'none' ? text : decimalNumber(0, 1_000_000)(text));

export const mechanismOption = (choices: readonly string[] = MECHANISM_NAMES): Option =>
  new Option('--mechanism <name>', 'how a round is cleared').choices(choices);

export const roundOption = (): Option =>
  new Option('--round-minutes <n>', 'the length of a round').default(15).argParser((text) => {
    const minutes = wholeNumber(1, 60)(text);
    if (60 % minutes !== 0) throw new InvalidArgumentError('An hour must hold a whole number of rounds.');
    return minutes;
  });

export const roundMsOf = ({ roundMinutes }: { readonly roundMinutes: number }): number => roundMinutes * MINUTE_MS;

export function addTermsOptions(command: Command): Command {
  return command
    .option('--import-price <eur>', "the supplier's price for a kWh from the grid; 0.30 at first", price)
    .option('--export-price <eur>', 'what it pays for a kWh that is fed in; 0.08 at first', price)
    .option('--limit-kw <kw>', 'what the transformer lets the members draw together, or none', limit)
    .option('--export-limit-kw <kw>', 'and feed in; the same as --limit-kw without it', limit)
    .option(
      '--peak-kw <kw>',
      'under book, what a larger order shows at a time; 4 at first',
      decimalNumber(0.001, MAX_CONNECTION_W / 1_000),
    )
    .option(
      '--deferral-rounds <n>',
      `under benefit, how long an order may wait; ${MAX_ROUNDS} at first`,
      wholeNumber(0, MAX_ROUNDS),
    );
}

export function termsFrom(
  flags: TermsFlags & { readonly mechanism?: MechanismName },
  before: Terms = DEFAULT_TERMS,
): Terms {
  const limitW = (flag: number | 'none' | undefined, beforeW: number | null): number | null =>
    flag === undefined ? beforeW : flag === 'none' ? null : inW(flag);
  return {
    ...before,
    mechanism: flags.mechanism ?? before.mechanism,
    importLimitW: limitW(flags.limitKw, before.importLimitW),
    exportLimitW: limitW(flags.exportLimitKw ?? flags.limitKw, before.exportLimitW),
    peakW: flags.peakKw === undefined ? before.peakW : inW(flags.peakKw),
    deferralRounds: flags.deferralRounds ?? before.deferralRounds,
  };
}

export function pricesFrom(flags: PriceFlags, before: GridPrices = DEFAULT_PRICES): GridPrices {
  const {
    importPrice: importCentsPerMWh = before.importCentsPerMWh,
    exportPrice: exportCentsPerMWh = before.exportCentsPerMWh,
  } = flags;
  if (exportCentsPerMWh > importCentsPerMWh)
    throw new InputError(
      `the export price, ${priceText(exportCentsPerMWh)}, is above the import price, ${priceText(importCentsPerMWh)}`,
    );
  return { importCentsPerMWh, exportCentsPerMWh };
}
