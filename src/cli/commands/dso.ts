import { type Command, Option } from 'commander';
import type { RestrictionRecord } from '../../../chaincode/contract/core/records.js';
import { RESTRICTED_DIRECTIONS, type Restriction } from '../../../chaincode/rules/restriction.js';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { describe } from '../../audit/describe.js';
import { collect } from '../../audit/search.js';
import { withLedger } from '../../deployment/party.js';
import { recordsOf, submitNow } from '../../ledger/ledger.js';
import { dateAndTime, timeOfDay } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { systemSecrets } from '../../runtime/random.js';
import { type CommonOptions, decimalNumber, dirOption, jsonOption, wholeNumber } from '../options.js';
import { printResult, table } from '../output.js';
import { timeIn, zoneOption } from '../times.js';

/** Time for every gateway to hear of it, and to move its activation. */
const NOTICE_MS = 45_000;

type Flags = CommonOptions & { readonly zone: string };

interface RestrictFlags extends Flags, Pick<Restriction, 'direction'> {
  readonly capKw: number;
  readonly from?: string;
  readonly until?: string;
  readonly minutes?: number;
  readonly reason?: string;
}

export function addDsoCommands(program: Command): void {
  const dso = program.command('dso').description('restrict the activation of an area, as its grid operator');
  const command = (name: string, description: string): Command =>
    dso.command(name).description(description).addOption(dirOption()).addOption(zoneOption()).addOption(jsonOption());

  command('restrict', "take an area's vehicles out of the pool for a period")
    .argument('<area>', 'the part of the grid, as named in "afrr charger add --area"')
    .addOption(new Option('--direction <direction>').choices(RESTRICTED_DIRECTIONS).default('both'))
    .option('--cap-kw <kw>', "the ΔP that still counts from each BSP's vehicles there", decimalNumber(0, 1e7), 0)
    .option('--from <time>', `when it begins; in ${NOTICE_MS / 1_000} s without it`)
    .option('--until <time>', 'when it ends, such as "2026-01-15 21:00"')
    .addOption(
      new Option('--minutes <n>', 'how long it lasts, in place of --until')
        .argParser(wholeNumber(1, 527_040))
        .conflicts('until'),
    )
    .option('--reason <text>', 'every party can read it')
    .action(restrict);

  command('lift', 'end a restriction now')
    .argument('<id>')
    .action((id: string, { dir, json }: Flags) =>
      withLedger(dir, 'dso', async (ledger) => {
        const atMs = Date.now() + 5_000;
        await submitNow(ledger, systemSecrets, 'liftRestriction', { id, atMs });
        printResult(json, { id, atMs }, () => `Lifted ${id}.`);
      }),
    );

  command('list', 'list the restrictions that are in force or still to come')
    .option('--all', 'also those that have ended')
    .action(({ dir, json, zone, all }: Flags & { all?: boolean }) =>
      withLedger(dir, 'dso', async (ledger) => {
        const restrictions = (await collect(recordsOf(ledger, 'restriction')))
          .map((record) => ({ ...record, state: stateOf(record, Date.now()) }))
          .filter(({ state }) => all || state === 'in force' || state === 'to come');
        const rows = restrictions.map((record) => [
          dateAndTime(record.fromMs, zone),
          record.state,
          describe(record, zone),
        ]);
        printResult(json, { restrictions }, () => (rows.length > 0 ? table(rows, 3) : 'There is no restriction.'));
      }),
    );
}

function stateOf({ fromMs, untilMs, liftedMs }: RestrictionRecord, nowMs: number): string {
  if (liftedMs !== null) return 'lifted';
  return nowMs >= untilMs ? 'ended' : nowMs >= fromMs ? 'in force' : 'to come';
}

function restrict(
  area: string,
  { dir, json, zone, direction, capKw, from, until, minutes, reason }: RestrictFlags,
): Promise<void> {
  if (until === undefined && minutes === undefined) throw new InputError('give its end, with --until or --minutes');
  const issuedMs = Date.now();
  const fromMs = from === undefined ? issuedMs + NOTICE_MS : timeIn(zone, from);
  if (fromMs < issuedMs) throw new InputError('--from has passed, and a restriction is never backdated');
  const untilMs = until === undefined ? fromMs + (minutes ?? 0) * MINUTE_MS : timeIn(zone, until);
  const id = `r-${systemSecrets().slice(0, 8)}`;
  const restriction = { id, area, direction, capW: Math.round(1_000 * capKw), fromMs, untilMs, issuedMs, reason };
  return withLedger(dir, 'dso', async (ledger) => {
    await submitNow(ledger, systemSecrets, 'restrict', restriction);
    printResult(
      json,
      restriction,
      () =>
        `Restricted ${area} from ${timeOfDay(fromMs, zone)} until ${dateAndTime(untilMs, zone)}. To end it sooner: afrr dso lift ${id}`,
    );
  });
}
