import { type Command, Option } from 'commander';
import { SETPOINT_SHAPES } from '../../bsp/rehearsal/pattern.js';
import {
  DIRECTION_CHOICES,
  EXAMPLE,
  MOST_DELIVERIES,
  MOST_KW,
  MOST_OVERSHOOT_PCT,
  MOST_SECONDS,
  TERM_NAMES,
  type Terms,
} from '../../prequalify/terms.js';
import { MOST_SESSIONS_PER_DAY, type StudySettings } from '../../simulation/backtest/study.js';
import { addFileOptions, type FileFlags } from '../data-files.js';
import {
  type CommonOptions,
  carsOption,
  decimalNumber,
  dirOption,
  driversOption,
  jsonOption,
  matching,
  seedOption,
  wholeNumber,
} from '../options.js';
import { RULEBOOK_SOURCES } from '../rulebook.js';

const SIMULATION_FLAGS = [
  'sessions',
  'userPower',
  'sessionsPerDay',
  'drivers',
  'cars',
  'at',
  'rulebook',
  'meterIntervalS',
  'seed',
];

type FleetFlags = Pick<StudySettings, 'sessionsPerDay' | 'drivers' | 'cars' | 'meterIntervalS' | 'seed'>;

export interface PrequalifyFlags extends CommonOptions, FileFlags, FleetFlags, Terms {
  readonly pattern?: string;
  readonly live?: boolean;
  readonly afterBids?: boolean;
  readonly follow?: boolean;
  readonly abort?: boolean;
  readonly sessions?: string;
  readonly userPower?: string;
  readonly at: string;
  readonly rulebook: string;
  readonly report: string | false;
  readonly csv: string | false;
}

export function addPrequalifyOptions(command: Command): Command {
  const seconds = (least: number): ((text: string) => number) => wholeNumber(least, MOST_SECONDS);
  const notWithFollowing = [...SIMULATION_FLAGS, ...TERM_NAMES, 'pattern', 'afterBids'];
  command
    .option('--report <file>', 'where to write the HTML report', 'afrr-prequalify.html')
    .option('--no-report', 'write no report')
    .option('--csv <file>', 'where to write every sample', 'afrr-prequalify.csv')
    .option('--no-csv', 'write no CSV')
    .addOption(jsonOption())
    .optionsGroup("The pattern and its limits (the defaults are an example, and no TSO's):")
    .option('--pattern <file>', 'a JSON file with these settings, or with a list of steps; flags override it')
    .option('--name <text>', 'what the report calls the pattern')
    .option('--size-kw <kw>', `the size of a delivery; ${EXAMPLE.sizeKw} by default`, decimalNumber(0.001, MOST_KW))
    .addOption(
      new Option('--direction <direction>', `up is charging less; ${EXAMPLE.direction} by default`).choices(
        DIRECTION_CHOICES,
      ),
    )
    .option(
      '--deliveries <n>',
      `how many in each direction; ${EXAMPLE.deliveries} by default`,
      wholeNumber(1, MOST_DELIVERIES),
    )
    .option('--change-s <s>', `the time to reach a new setpoint; ${EXAMPLE.changeS} by default`, seconds(0))
    .option('--steady-s <s>', `how long a delivery is then held; ${EXAMPLE.steadyS} by default`, seconds(1))
    .option('--rest-s <s>', `how long the baseline is held around each; ${EXAMPLE.restS} by default`, seconds(1))
    .addOption(
      new Option('--shape <shape>', `how the setpoint changes; ${EXAMPLE.shape} by default`).choices(SETPOINT_SHAPES),
    )
    .option(
      '--tolerance-pct <percent>',
      `of the size: how far a delivery may be short, and a rest off; ${EXAMPLE.tolerancePct} by default`,
      decimalNumber(0, 100),
    )
    .option(
      '--overshoot-pct <percent>',
      'of the size: how far a delivery may be over; the tolerance by default',
      decimalNumber(0, MOST_OVERSHOOT_PCT),
    )
    .option(
      '--allowed-pct <percent>',
      `the share of each step's samples that may miss; ${EXAMPLE.allowedPct} unless --allowed-samples is given`,
      decimalNumber(0, 100),
    )
    .option('--allowed-samples <n>', 'how many samples of the whole pattern may miss', wholeNumber(0, 1e9))
    .optionsGroup('On the live pool:')
    .addOption(new Option('--live', 'move the cars of the running gateway; Ctrl-C aborts').conflicts(SIMULATION_FLAGS))
    .option('--after-bids', 'with --live: stop bidding, and start when the standing bids have run out')
    .addOption(
      new Option('--follow', 'follow the latest rehearsal, or write its report again').conflicts(notWithFollowing),
    )
    .addOption(new Option('--abort', 'end the rehearsal that is under way').conflicts([...notWithFollowing, 'follow']))
    .addOption(dirOption())
    .optionsGroup('In virtual time:')
    .option('--sessions <file>', 'charging sessions to make the fleet from; invented ones without it')
    .option('--user-power <file>', "each user's charging power and battery")
    .option(
      '--sessions-per-day <n>',
      "the size of the fleet; the file's own without it",
      wholeNumber(1, MOST_SESSIONS_PER_DAY),
    )
    .option(
      '--at <time>',
      'the time of day at which to begin, on a Thursday in January',
      matching(/^([01]?\d|2[0-3]):[0-5]\d$/, 'a time of day, such as 21:30'),
      '21:00',
    )
    .addOption(driversOption())
    .addOption(carsOption())
    .option('--rulebook <rulebook>', `for the time between samples: ${RULEBOOK_SOURCES}`, 'pilot')
    .option('--meter-interval-s <s>', 'the seconds between two readings of a charger', wholeNumber(1, 60), 15)
    .addOption(seedOption());
  return addFileOptions(command);
}
