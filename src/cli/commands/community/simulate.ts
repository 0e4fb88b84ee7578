import { type Command, Option } from 'commander';
import {
  MAX_CONNECTION_W,
  MAX_MEMBERS,
  MECHANISM_NAMES,
  type MechanismName,
} from '../../../../chaincode/community/rules/terms.js';
import { MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { priceText } from '../../../community/audit-texts.js';
import { USUAL_EFFICIENCY } from '../../../community/home/battery.js';
import { fleetsOf, nightlyStays } from '../../../community/simulation/model-cars.js';
import { inventedRows, neighbourhoodOf, zoneOf } from '../../../community/simulation/neighbourhood.js';
import { figureRows, studyReport } from '../../../community/simulation/report.js';
import { runStudy, type Study } from '../../../community/simulation/run.js';
import type { Outcome } from '../../../community/simulation/tally.js';
import { readHomes } from '../../../datasets/index.js';
import { wallClockIn } from '../../../datasets/time-series.js';
import { grouped, kilowatts } from '../../../report/format.js';
import { systemClock } from '../../../runtime/clock.js';
import { InputError } from '../../../runtime/errors.js';
import { requireWritable, writeTextFile } from '../../../runtime/files.js';
import { createLogger } from '../../../runtime/logger.js';
import { addFileOptions, type FileFlags, loadFiles } from '../../data-files.js';
import { decimalNumber, jsonOption, seedOption, wholeNumber } from '../../options.js';
import { printResult, progressBar, table } from '../../output.js';
import {
  addTermsOptions,
  inW,
  mechanismOption,
  type PriceFlags,
  pricesFrom,
  roundMsOf,
  roundOption,
  type TermsFlags,
  termsFrom,
} from './terms.js';

const CHOICES = ['none', ...MECHANISM_NAMES] as const;
const MAX_VEHICLES = 3_000;

interface Flags extends FileFlags, TermsFlags, PriceFlags {
  readonly homes?: string;
  readonly mechanism: MechanismName | 'none';
  readonly compare?: boolean;
  readonly batteryKwh: number;
  readonly batteryKw: number;
  readonly lossless?: boolean;
  readonly vehicles: number;
  readonly foresight: Study['foresight'];
  readonly roundMinutes: number;
  readonly seed: number;
  readonly report: string | false;
  readonly json?: boolean;
}

export function addSimulateCommand(community: Command): void {
  const command = community
    .command('simulate')
    .description('work out what sharing would save, with the real mechanisms and contract')
    .option('--homes <file>', "the homes' load and solar power; invented ones without it")
    .addOption(mechanismOption(CHOICES).default('match'))
    .option('--compare', 'run every mechanism, and set them beside none')
    .option('--battery-kwh <kwh>', 'give each home a battery, which starts half full', decimalNumber(0, 200), 0)
    .option('--battery-kw <kw>', 'its power', decimalNumber(0.1, 100), 5)
    .option('--lossless', 'batteries lose nothing and have no power limit')
    .option('--vehicles <n>', 'cars that charge from about 18:00 to 08:00', wholeNumber(0, MAX_VEHICLES), 0)
    .addOption(
      new Option('--foresight <kind>', 'homes forecast from their own past, or know the future')
        .choices(['history', 'perfect'])
        .default('history'),
    )
    .addOption(roundOption());
  addTermsOptions(command)
    .addOption(seedOption())
    .option('--report <file>', 'where to write the HTML report', 'afrr-community.html')
    .option('--no-report', 'write no report')
    .addOption(jsonOption());
  addFileOptions(command).action(simulate);
}

async function simulate(flags: Flags): Promise<void> {
  const { report, seed, mechanism } = flags;
  if (report) requireWritable(report, flags.homes ? [flags.homes] : []);
  const prices = pricesFrom(flags);
  const [rows = inventedRows(seed, wallClockIn(flags.zone))] = await loadFiles(
    [['homes', readHomes, flags.homes]],
    flags,
  );
  const zone = zoneOf(rows, flags.zone);
  const neighbourhood = neighbourhoodOf(rows, roundMsOf(flags));
  const stays = nightlyStays(flags.vehicles, neighbourhood.fromMs, neighbourhood.untilMs, wallClockIn(zone), seed);
  if (flags.vehicles > 0 && stays.length === 0)
    throw new InputError('--vehicles: the file holds no whole night, from 18:00 to 08:00, in which they could charge');
  if (neighbourhood.homes.length + fleetsOf(stays).size > MAX_MEMBERS)
    throw new InputError(`a community has at most ${MAX_MEMBERS} members, and the cars are among them`);
  const battery = {
    capacityWh: inW(flags.batteryKwh),
    powerW: flags.lossless ? MAX_CONNECTION_W / 2 : inW(flags.batteryKw),
    efficiency: flags.lossless ? 1 : USUAL_EFFICIENCY,
  };
  const terms = termsFrom({ ...flags, mechanism: undefined });
  const study: Study = { neighbourhood, battery, stays, foresight: flags.foresight, terms, prices, seed };

  const outcomes: Outcome[] = [];
  for (const name of CHOICES.filter((one) => flags.compare || one === 'none' || one === mechanism))
    outcomes.push(await runStudy(study, name, createLogger(systemClock, 'warn'), progressBar(name.padEnd(7))));
  const [alone, main] = [outcomes[0] as Outcome, outcomes.find((one) => one.mechanism === mechanism) as Outcome];
  const remarks = remarksOn(study, flags);
  if (report)
    writeTextFile(
      report,
      studyReport(main, outcomes, { study, alone, zone, remarks, sources: sourcesOf(study, flags) }),
    );

  const figuresOf = ({ rounds: _, members, ...outcome }: Outcome): object => ({
    ...outcome,
    savedCents: alone.costCents - outcome.costCents,
    members: members.map((member, i) => ({
      ...member,
      savedCents: (alone.members[i]?.costCents ?? 0) - member.costCents,
    })),
  });
  const result = { ...figuresOf(main), compared: outcomes.map(figuresOf), remarks, report: report || null };
  printResult(flags.json, result, () =>
    [
      '',
      table(figureRows(outcomes, { study, alone })),
      '',
      ...remarks,
      ...(report ? [`The report is in ${report}.`] : []),
    ].join('\n'),
  );
}

function remarksOn(
  { neighbourhood: { homes, stepMs, roundMs, missingShare }, foresight }: Study,
  flags: Flags,
): string[] {
  const remarks: [isDue: boolean, remark: string][] = [
    [
      !flags.homes,
      `These ${homes.length} homes are invented, so the figures say nothing of a real street. Give your own with --homes.`,
    ],
    [flags.vehicles > 0, 'The cars are invented and ideal: they draw exactly what is cleared.'],
    [foresight === 'perfect', 'The homes know their future, so no real community will do as well.'],
    [
      foresight === 'history' && stepMs > roundMs,
      `The file has a row every ${stepMs / MINUTE_MS} minutes, so the load stays level for some rounds, which flatters the forecasts. With --round-minutes ${stepMs / MINUTE_MS} it does not.`,
    ],
    [
      missingShare > 0.001,
      `The file has no row for ${grouped(100 * missingShare, 1)} % of the homes' time, which counts as no load.`,
    ],
    [
      flags.importPrice === undefined || flags.exportPrice === undefined,
      "Set your supplier's own prices with --import-price and --export-price.",
    ],
  ];
  return remarks.filter(([isDue]) => isDue).map(([, remark]) => remark);
}

function sourcesOf({ prices, terms }: Study, flags: Flags): [string, string][] {
  const losses = flags.lossless ? 'lossless' : `${flags.batteryKw} kW, a tenth lost on the round trip`;
  return [
    ['Homes', flags.homes ?? `invented, with seed ${flags.seed}`],
    ['Batteries', flags.batteryKwh === 0 ? 'none' : `${flags.batteryKwh} kWh in each home, ${losses}`],
    ['Cars', String(flags.vehicles)],
    ['Forecasts', flags.foresight === 'perfect' ? 'perfect' : "from each home's own past"],
    ['Rounds', `${flags.roundMinutes} minutes`],
    [
      "The supplier's prices",
      `${priceText(prices.importCentsPerMWh)} for import, ${priceText(prices.exportCentsPerMWh)} for export`,
    ],
    ["The transformer's limit", terms.importLimitW === null ? 'none' : kilowatts(terms.importLimitW)],
  ];
}
