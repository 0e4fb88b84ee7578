import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { DateTime } from 'luxon';
import type { Pattern } from '../../bsp/rehearsal/pattern.js';
import { isUnderWay } from '../../bsp/rehearsal/record.js';
import { readSessions, readUserPower } from '../../datasets/index.js';
import { withGateway } from '../../deployment/gateway-client.js';
import {
  abortRehearsal,
  abortUnlessOver,
  followRehearsal,
  latestRehearsal,
  recordingOf,
  startRehearsal,
} from '../../prequalify/live.js';
import { outcomeOf, type Recording } from '../../prequalify/outcome.js';
import { progressReporter } from '../../prequalify/progress.js';
import { rehearsalCsv, rehearsalReport } from '../../prequalify/report.js';
import { rehearseSimulated } from '../../prequalify/simulated.js';
import { patternOf, readTerms, TERM_NAMES } from '../../prequalify/terms.js';
import { limitsSentence, poolSentence, stepRows, truthSentences, verdictSentences } from '../../prequalify/wording.js';
import { InputError } from '../../runtime/errors.js';
import { requireWritable, writeTextFile } from '../../runtime/files.js';
import { studyOf } from '../../simulation/backtest/study.js';
import { loadFiles } from '../data-files.js';
import { EXIT, printResult, progressBar, say, table } from '../output.js';
import { rulebookFrom } from '../rulebook.js';
import { addPrequalifyOptions, type PrequalifyFlags } from './prequalify-options.js';

export function addPrequalifyCommand(program: Command): void {
  const command = program
    .command('prequalify')
    .description("rehearse a TSO's test pattern, in virtual time or on the live pool; exit 1 unless it is passed");
  addPrequalifyOptions(command).action(prequalify);
}

async function prequalify(flags: PrequalifyFlags, command: Command): Promise<void> {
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

function patternFrom(flags: PrequalifyFlags): Pattern {
  const given = TERM_NAMES.filter((name) => flags[name] !== undefined).map((name) => [name, flags[name]]);
  return patternOf({ ...(flags.pattern === undefined ? {} : readTerms(flags.pattern)), ...Object.fromEntries(given) });
}

async function simulate(pattern: Pattern, flags: PrequalifyFlags): Promise<Recording> {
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
function onLivePool(
  pattern: Pattern | null,
  { dir, afterBids = false, zone }: PrequalifyFlags,
): Promise<Recording | null> {
  return withGateway(dir, async (ask) => {
    const interrupt = new AbortController();
    for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(name, () => interrupt.abort());
    const first = await (pattern ? startRehearsal(ask, pattern, afterBids) : latestRehearsal(ask));
    const last = await followRehearsal(ask, first, { onView: progressReporter(zone, say), signal: interrupt.signal });
    if (!isUnderWay(last.rehearsal)) return recordingOf(last);
    if (pattern) return recordingOf(await abortUnlessOver(ask));
    say('The rehearsal goes on; "afrr prequalify --abort" ends it.');
    return null;
  });
}

function present(recording: Recording, { report, csv, zone, json }: PrequalifyFlags): void {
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
