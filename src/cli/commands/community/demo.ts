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
import { addRunOptions, demoFolder, type RunFlags, stopSignal, verdictLine } from '../../demos.js';
import { consoleLink } from '../../format.js';
import { ledgerOption, seedOption, wholeNumber } from '../../options.js';
import { print, printResult, progressBar, say, table } from '../../output.js';
import { zoneOption } from '../../times.js';
import { mechanismOption } from './terms.js';

/** After its last ISP, the headless demo waits this long for the last round to be settled. */
const SETTLING_MS = MINUTE_MS;

interface Flags extends RunFlags {
  readonly homes: number;
  readonly mechanism: MechanismName;
  readonly seed: number;
  readonly ledger: LedgerKind;
  readonly zone: string;
}

export function addDemoCommand(community: Command): void {
  const command = community
    .command('demo')
    .description('run a street of invented homes and cars, which trade while the cars answer the TSO');
  addRunOptions(command, 10)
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
    dir: demoFolder(flags),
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
  const stop = stopSignal();
  await runLiveDemo({
    ...options,
    speed,
    stop,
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
      verdictLine(result.shortcomings),
    ].join('\n'),
  );
}
