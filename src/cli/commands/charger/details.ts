import { type Command, InvalidArgumentError } from 'commander';
import { DateTime } from 'luxon';
import type { ChargerChanges, ChargerDetails } from '../../../bsp/access/charger-registry.js';
import {
  consentSchema,
  USUAL_LOWEST_SOC_PCT,
  USUAL_MOST_DISCHARGE_WH,
  underConsent,
} from '../../../bsp/access/consent.js';
import { type Quirks, quirksSchema } from '../../../bsp/access/quirks.js';
import type { StandingWish } from '../../../bsp/access/standing-wish.js';
import { parseTimeOfDay } from '../../../datasets/values/time-of-day.js';
import { InputError, parseInput } from '../../../runtime/errors.js';
import { assignment, decimalNumber, wholeNumber } from '../../options.js';

/** Erring high only makes a car charge sooner. */
export const USUAL_ENERGY_WH = 40_000;
const LIST_QUIRKS = ['levels', 'skipSetup'];

export interface DetailFlags {
  readonly password?: string;
  readonly security?: number;
  readonly certificateName?: string;
  readonly area?: string;
  readonly driver?: string;
  readonly permission?: boolean;
  readonly departure?: string;
  readonly energyKwh?: number;
  readonly zone?: string;
  readonly exportKw?: number;
  readonly discharge?: boolean;
  readonly lowestSocPct?: number;
  readonly dischargeKwh?: number;
  readonly withoutSoc?: boolean;
  readonly upstream?: string | false;
  readonly quirk?: Record<string, string>;
}

function timeOfDay(text: string): string {
  const time = parseTimeOfDay(text);
  if (time === null) throw new InvalidArgumentError('Give a time of day, such as 07:30.');
  return time;
}

export function addDetailOptions(command: Command): Command {
  return command
    .option(
      '--password <text>',
      "the charger's own, of 16 characters or more unless it has an upstream; a random one without it",
    )
    .option(
      '--security <profile>',
      '1 password (the default), 2 password over TLS, 3 client certificate, 0 nothing',
      wholeNumber(0, 3),
    )
    .option('--certificate-name <name>', 'the common name of its client certificate, if that is not its id')
    .option(
      '--upstream <url>',
      'the whole ws:// or wss:// address at which its back office expects it; nothing is appended',
    )
    .option('--no-upstream', 'have the gateway answer it itself')
    .option('--area <name>', 'the part of the grid that it is in, for sessions that start from now on')
    .option(
      '--driver <name>',
      "whose monthly statement its sessions go on; the charger's id without it. A change replaces the driver's link",
    )
    .option('--permission', "the owner's standing permission to vary the power; needs --departure")
    .option('--no-permission', 'withdraw it, also for a car that is plugged in')
    .option(
      '--departure <time>',
      "when the car leaves on every day, such as 07:30; this replaces a driver's own week",
      timeOfDay,
    )
    .option(
      '--energy-kwh <kwh>',
      `the most that it usually needs; ${USUAL_ENERGY_WH / 1_000} by default`,
      decimalNumber(0.1, 2_000),
    )
    .option('--zone <zone>', "the time zone of the departure; this machine's by default")
    .option(
      '--export-kw <kw>',
      'the most that the owner lets the site feed in; 0, the default, allows no discharge',
      decimalNumber(0, 100_000),
    )
    .option('--discharge', "the driver's standing consent to take energy out of the car; needs --permission")
    .option('--no-discharge', 'withdraw it at once')
    .option(
      '--lowest-soc-pct <percent>',
      `never discharge below this; ${USUAL_LOWEST_SOC_PCT} by default`,
      decimalNumber(0, 100),
    )
    .option(
      '--discharge-kwh <kwh>',
      `the most to take out in a session; ${USUAL_MOST_DISCHARGE_WH / 1_000} by default`,
      decimalNumber(0, 2_000),
    )
    .option('--without-soc', 'also when the state of charge is unknown, and then never below the level at arrival')
    .option(
      '--quirk <name=value>',
      'fix how the gateway talks to this charger (see docs/chargers.md); it may be repeated, and an empty value removes it',
      assignment,
    );
}

/** What the flags change, given what is there. */
export function changesFrom(flags: DetailFlags, before?: ChargerDetails): ChargerChanges {
  const { password, security: securityProfile, certificateName, area, driver } = flags;
  const exportLimitW = flags.exportKw === undefined ? undefined : Math.round(1_000 * flags.exportKw);
  const upstream = flags.upstream === false ? null : flags.upstream;
  const given = Object.entries({
    password,
    securityProfile,
    certificateName,
    area,
    driver,
    exportLimitW,
    upstream,
  }).filter(([, value]) => value !== undefined);
  return {
    ...Object.fromEntries(given),
    standingWish: withConsent(flags, standingWishFrom(flags, before?.standingWish ?? null), before),
    quirks: quirksFrom(flags.quirk ?? {}, before?.quirks ?? {}),
  };
}

function standingWishFrom(
  { permission, departure, energyKwh, zone }: DetailFlags,
  before: StandingWish | null,
): StandingWish | null {
  if (!(permission ?? before !== null)) {
    if (permission === undefined && (departure ?? energyKwh) !== undefined)
      throw new InputError("a usual departure or energy needs the owner's --permission");
    return null;
  }
  if (before && (departure ?? energyKwh ?? zone) === undefined) return before;
  const usual = departure ?? before?.departure;
  if (usual === undefined)
    throw new InputError('a standing permission needs the usual departure, such as --departure 07:30');
  const energyWh = energyKwh === undefined ? (before?.energyWh ?? USUAL_ENERGY_WH) : Math.round(1_000 * energyKwh);
  // One time for all days replaces a week. Any other change leaves it, and whose it is.
  const kept = departure === undefined ? before : null;
  return { ...kept, departure: usual, zone: zone ?? before?.zone ?? DateTime.local().zoneName, energyWh };
}

function withConsent(flags: DetailFlags, wish: StandingWish | null, before?: ChargerDetails): StandingWish | null {
  const { discharge, lowestSocPct, dischargeKwh, withoutSoc, driver } = flags;
  const isSameDriver = driver === undefined || driver === before?.driver;
  const earlier = isSameDriver ? before?.standingWish?.discharge : undefined;
  const hasConsent = discharge ?? earlier !== undefined;
  const mostWh = dischargeKwh === undefined ? undefined : Math.round(1_000 * dischargeKwh);
  const terms = Object.entries({ lowestSocPct, mostWh, withoutSoc }).filter(([, value]) => value !== undefined);
  if (terms.length > 0 && !hasConsent)
    throw new InputError("terms for discharging need the driver's consent, --discharge");
  if (wish === null && discharge) throw new InputError("--discharge needs the owner's --permission and a --departure");
  if (wish === null) return null;
  // Consent that is given anew covers an unknown state of charge only if it says so.
  const kept = discharge ? { ...earlier, withoutSoc: false } : earlier;
  return underConsent(wish, hasConsent ? consentSchema.parse({ ...kept, ...Object.fromEntries(terms) }) : null);
}

function quirksFrom(assignments: Readonly<Record<string, string>>, before: Quirks): Quirks {
  const typed = (text: string): unknown =>
    /^(true|false|\d+)$/.test(text) ? JSON.parse(text.replace(/^0+(?=\d)/, '')) : text;
  const assigned = Object.entries(assignments).map(([name, text]) => [
    name,
    LIST_QUIRKS.includes(name) ? text.split(',').map(typed) : typed(text),
  ]);
  const kept = Object.entries({ ...before, ...Object.fromEntries(assigned) }).filter(
    ([name]) => assignments[name] !== '',
  );
  return parseInput(quirksSchema, Object.fromEntries(kept), '--quirk');
}
