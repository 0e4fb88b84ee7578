import { basename, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { DateTime } from 'luxon';
import { durationMs, type Pattern, SETPOINT_SHAPES } from '../../bsp/rehearsal/pattern.js';
import { isUnderWay, type RehearsalView } from '../../bsp/rehearsal/record.js';
import { readSessions, readUserPower } from '../../datasets/index.js';
import { withGateway } from '../../deployment/gateway-client.js';
import { judge } from '../../prequalify/judge.js';
import {
  abortRehearsal,
  abortUnlessOver,
  followRehearsal,
  latestRehearsal,
  recordingOf,
  startRehearsal,
} from '../../prequalify/live.js';
import { outcomeOf, type Recording } from '../../prequalify/outcome.js';
import { rehearsalCsv, rehearsalReport } from '../../prequalify/report.js';
import { rehearseSimulated } from '../../prequalify/simulated.js';
import {
  DIRECTION_CHOICES,
  EXAMPLE,
  MOST_DELIVERIES,
  MOST_KW,
  MOST_OVERSHOOT_PCT,
  MOST_SECONDS,
  patternOf,
  readTerms,
  TERM_NAMES,
  type Terms,
} from '../../prequalify/terms.js';
import { limitsSentence, poolSentence, stepRows, truthSentences, verdictSentences } from '../../prequalify/wording.js';
import { kilowatts, timeOfDay } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { requireWritable, writeTextFile } from '../../runtime/files.js';
import { MOST_SESSIONS_PER_DAY, type StudySettings, studyOf } from '../../simulation/backtest/study.js';
import { addFileOptions, type FileFlags, loadFiles } from '../data-files.js';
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
import { EXIT, printResult, progressBar, say, table } from '../output.js';
import { RULEBOOK_SOURCES, rulebookFrom } from '../rulebook.js';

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
const NEWS_EVERY_MS = 30_000;

type FleetFlags = Pick<StudySettings, 'sessionsPerDay' | 'drivers' | 'cars' | 'meterIntervalS' | 'seed'>;

interface Flags extends CommonOptions, FileFlags, FleetFlags, Terms {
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

export function addPrequalifyCommand(program: Command): void {
  const seconds = (least: number): ((text: string) => number) => wholeNumber(least, MOST_SECONDS);
  const notWithFollowing = [...SIMULATION_FLAGS, ...TERM_NAMES, 'pattern', 'afterBids'];
  const command = program
    .command('prequalify')
    .description("rehearse a TSO's test pattern, in virtual time or on the live pool; exit 1 unless it is passed")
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
  addFileOptions(command).action(prequalify);
}

async function prequalify(flags: Flags, command: Command): Promise<void> {
  const { report, csv, live, follow, abort } = flags;
  if (abort) {
    const { rehearsal } = await withGateway(flags.dir, abortRehearsal);
    return printResult(flags.json, { rehearsal }, () => 'The rehearsal is aborted, and the cars return to their plan.');
  }
  // Whoever names a gateway means it, and must not be handed a simulation.
  if (!live && !follow && (flags.afterBids || command.getOptionValueSource('dir') === 'cli'))
    throw new InputError(`${flags.afterBids ? '--after-bids' : '--dir'} is for the live pool; add --live`);
  if (report && csv && resolve(report) === resolve(csv)) throw new InputError('--report and --csv name the same file');
  const inputs = [flags.pattern, flags.sessions, flags.userPower, flags.rulebook].flatMap((path) => path ?? []);
  for (const path of [report, csv]) if (path) requireWritable(path, inputs);

  const pattern = follow ? null : patternFrom(flags);
  const recording = await (pattern && !live ? simulate(pattern, flags) : onLivePool(pattern, flags));
  if (recording) present(recording, flags);
  else process.exitCode = EXIT.atFault;
}

function patternFrom(flags: Flags): Pattern {
  const given = TERM_NAMES.filter((name) => flags[name] !== undefined).map((name) => [name, flags[name]]);
  return patternOf({ ...(flags.pattern === undefined ? {} : readTerms(flags.pattern)), ...Object.fromEntries(given) });
}

async function simulate(pattern: Pattern, flags: Flags): Promise<Recording> {
  const rulebook = rulebookFrom(flags.rulebook);
  const [sessions, userPower] = await loadFiles(
    [
      ['sessions', readSessions, flags.sessions],
      ['user-power', readUserPower, flags.userPower],
    ],
    flags,
  );
  const settings = { ...flags, plan: 'flexible', meritOffsetMw: 0, households: 1 } as const;
  const { input } = studyOf({ sessions, userPower }, rulebook, settings);
  const [hour, minute] = flags.at.split(':').map(Number);
  const askedMs = DateTime.fromMillis(input.signal[0]?.tMs ?? 0, { zone: flags.zone })
    .set({ hour, minute })
    .toMillis();
  const sessionsFile = flags.sessions === undefined ? null : basename(flags.sessions);
  return rehearseSimulated(pattern, { ...input, askedMs, sessionsFile }, progressBar('rehearsing in virtual time'));
}

/** With no pattern it only follows, and then Ctrl-C leaves the rehearsal running and gives null. */
function onLivePool(pattern: Pattern | null, { dir, afterBids = false, zone }: Flags): Promise<Recording | null> {
  return withGateway(dir, async (ask) => {
    const interrupt = new AbortController();
    for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(name, () => interrupt.abort());
    const first = await (pattern ? startRehearsal(ask, pattern, afterBids) : latestRehearsal(ask));
    const last = await followRehearsal(ask, first, { onView: newsTeller(zone), signal: interrupt.signal });
    if (!isUnderWay(last.rehearsal)) return recordingOf(last);
    if (pattern) return recordingOf(await abortUnlessOver(ask));
    say('The rehearsal goes on; "afrr prequalify --abort" ends it.');
    return null;
  });
}

function newsTeller(zone: string): (view: RehearsalView) => void {
  let told = '';
  const tell = (topic: string, news: () => string): void => {
    if (topic !== told) say(news());
    told = topic;
  };
  return ({ rehearsal, samples }) => {
    if (rehearsal === null) return;
    const [{ pattern, run, why }, lastMs] = [rehearsal, samples.at(-1)?.[0]];
    if (run === null) return tell(`${why}`, () => `No new bids are placed. Waiting, because ${why}.`);
    const span = `${timeOfDay(run.startMs, zone)} to ${timeOfDay(run.startMs + durationMs(pattern.steps), zone)}`;
    if (lastMs === undefined)
      return tell(
        span,
        () => `The pattern runs from ${span} (${zone}), on a baseline of ${kilowatts(-run.baselineW)}.`,
      );
    tell(`${Math.floor((lastMs - run.startMs) / NEWS_EVERY_MS)}`, () => {
      const { rows, missed } = judge(pattern, run, samples, lastMs + 1);
      const { step = 1, setpointW = 0, deltaW = null } = rows.at(-1) ?? {};
      return `${timeOfDay(lastMs, zone)} step ${step} of ${pattern.steps.length}: setpoint ${kilowatts(setpointW)}, ΔP ${kilowatts(deltaW)}; missed so far: ${missed}`;
    });
  };
}

function present(recording: Recording, { report, csv, zone, json }: Flags): void {
  const outcome = outcomeOf(recording);
  if (csv) writeTextFile(csv, rehearsalCsv(outcome));
  if (report) writeTextFile(report, rehearsalReport(outcome, zone));
  const { rows: _rows, metered: _metered, truth: _truth, verdict, ...figures } = outcome;
  const result = { passed: verdict === 'passed', verdict, ...figures, report: report || null, csv: csv || null };
  printResult(json, result, () =>
    [
      '',
      poolSentence(outcome),
      `Pattern: ${outcome.pattern.name}. ${limitsSentence(outcome.pattern.limits)}`,
      '',
      table(stepRows(outcome, zone), 2),
      '',
      ...verdictSentences(outcome),
      ...truthSentences(outcome),
      ...(report ? [`The report is in ${report}.`] : []),
      ...(csv ? [`The samples are in ${csv}.`] : []),
    ].join('\n'),
  );
  if (!result.passed) process.exitCode = EXIT.atFault;
}
