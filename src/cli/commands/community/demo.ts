import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { DateTime } from 'luxon';
import type { MechanismName } from '../../../../chaincode/community/rules/terms.js';
import { MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { judgedIspRows } from '../../../audit/describe.js';
import { inEuros, roundRows } from '../../../community/audit-texts.js';
import type { LedgerKind } from '../../../deployment/config.js';
import { euros, grouped, kilowattHours } from '../../../report/format.js';
import type { PartiesOptions } from '../../../simulation/demo/parties.js';
import { scenarioOf, watchableScenario } from '../../../simulation/demo/scenario.js';
import { consoleLink } from '../../format.js';
import { decimalNumber, jsonOption, ledgerOption, portNumber, seedOption, wholeNumber } from '../../options.js';
import { print, printResult, progressBar, say, table } from '../../output.js';
import { zoneOption } from '../../times.js';
import { mechanismOption } from './terms.js';

/** After its last ISP, the headless demo waits this long for the last round to be settled. */
const SETTLING_MS = MINUTE_MS;

interface Flags {
  readonly dir?: string;
  readonly headless?: boolean;
  readonly json?: boolean;
  readonly speed: number;
  readonly httpPort?: number;
  readonly homes: number;
  readonly mechanism: MechanismName;
  readonly seed: number;
  readonly ledger: LedgerKind;
  readonly zone: string;
}

export function addDemoCommand(community: Command): void {
  community
    .command('demo')
    .description('run a street of invented homes and cars, which trade while the cars answer the TSO')
    .option('--dir <dir>', 'a new folder for the ledger and the log; a temporary one without it')
    .option('--headless', 'run two ISPs under the pilot rulebook as fast as they go, and print the result')
    .addOption(jsonOption().implies({ headless: true }))
    .option(
      '--speed <factor>',
      'how many times faster than real time the live demo runs',
      decimalNumber(0.1, 1_000),
      10,
    )
    .option('--http-port <n>', 'the port of the console; a free one without it', portNumber)
    .option('--homes <n>', 'every other one has solar panels', wholeNumber(1, 1_000), 60)
    .addOption(mechanismOption().default('book'))
    .addOption(seedOption())
    .addOption(ledgerOption())
    .addOption(zoneOption())
    .action(demo);
}

async function demo(flags: Flags): Promise<void> {
  const { zone, homes } = flags;
  const { settleStreet, withPrepaidDriver } = await import('../../../community/simulation/demo-street.js');
  // The sun is up, whenever the demo is run.
  const noonMs = DateTime.fromObject({ year: 2026, month: 5, day: 4, hour: 12 }, { zone }).toMillis();
  const fleet = { ...flags, cars: 'measured' } as const;
  const scenario = withPrepaidDriver(
    flags.headless ? scenarioOf({ ...fleet, meritOffsetW: 0, activatedMs: noonMs }) : watchableScenario(fleet, noonMs),
  );
  const options: PartiesOptions = {
    ...flags,
    dir: flags.dir ?? mkdtempSync(join(tmpdir(), 'afrr-demo-')),
    scenario,
    fleet: { ocpp: 'mixed', misbehavingShare: 0 },
    extend: (deployment) => settleStreet(deployment, { ...flags, roundMs: scenario.rulebook.ispMs }),
    onStep: say,
  };
  say(
    `${homes} invented homes share a transformer with some of the gateway's ${scenario.sites.length} simulated chargers.`,
  );
  await (flags.headless ? runHeadless(options, flags) : runLive(options, flags));
}

async function runLive(options: PartiesOptions, { speed }: Flags): Promise<void> {
  const { runLiveDemo } = await import('../../../simulation/demo/live.js');
  const stopper = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopper.abort());
  await runLiveDemo({
    ...options,
    speed,
    stop: stopper.signal,
    onReady({ gateway: { httpUrl }, tokens }): void {
      print(`\nThe console   ${consoleLink(httpUrl, tokens)}\n`);
      say(
        `Open its page "Community". The clock runs at ${speed} times the real one, and the ledger is in ${options.dir}. Ctrl-C stops the demo.`,
      );
    },
    onVerdict: () => {},
  });
}

async function runHeadless(options: PartiesOptions, { json, zone, ledger }: Flags): Promise<void> {
  const { runStreet } = await import('../../../community/simulation/demo-headless.js');
  const { dir, scenario } = options;
  const { startMs, activated, rulebook } = scenario;
  const untilMs = activated.endMs + SETTLING_MS;
  const progress = progressBar('Trading');
  const result = await runStreet(options, untilMs, (nowMs) => progress((nowMs - startMs) / (untilMs - startMs)));
  printResult(json, { ...result, ledger, dir }, () =>
    [
      '',
      table(roundRows(result.rounds, rulebook.ispMs, zone), 2),
      '',
      result.isps.length === 0 ? 'No ISP was activated.' : table(judgedIspRows(result.isps, zone)),
      '',
      `Traded    ${kilowattHours(result.tradedWh)}; the cars bought ${kilowattHours(result.boughtUnderSetpointWh)} of it in the activated ISPs`,
      `aFRR      the street's cars gave ${kilowattHours(result.answeredWh)} of the answer`,
      `Accounts  the community's add up to ${grouped(inEuros(result.communityMicrocents), 8)} EUR, the drivers' bills and rewards to ${euros(result.balancingCents)}`,
      `Audit     ${ledger === 'fabric' ? `afrr fabric up --dir ${dir}, then ` : ''}afrr audit rounds --dir ${dir}`,
      '',
      result.passed ? 'The demo PASSED.' : `The demo did NOT pass: ${result.shortcomings.join('; ')}.`,
    ].join('\n'),
  );
}
