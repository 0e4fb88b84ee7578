import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import type { ChargerView } from '../../../bsp/api/schemas.js';
import type { TrialReport } from '../../../bsp/pool/trials/trial-report.js';
import { withGateway } from '../../../deployment/gateway-client.js';
import { kilowatts, seconds } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { type CommonOptions, dirOption, jsonOption, wholeNumber } from '../../options.js';
import { EXIT, printResult, say } from '../../output.js';
import { chargerPath } from './common.js';

const STEPS: Readonly<Record<TrialReport['phase'], string>> = {
  watching: 'Watching the car charge at full power.',
  limited: 'Holding it at its floor with a limit that ends by itself.',
  expiring: 'The limit has run out; waiting for the power to return.',
  released: 'The power did not return; lifting the limit.',
  pausing: 'Pausing it for a moment.',
  resuming: 'The pause has run out; waiting for the car to start again.',
  discharging: 'Discharging it at its least power.',
  turning: 'Waiting for the discharge to end by itself.',
  done: '',
};

export function addTestCommand(charger: Command): void {
  charger
    .command('test')
    .description('slow a charging car, pause it, and say whether the charger is fit for aFRR; exit 1 unless it is')
    .argument('<id>')
    .option('--connector <n>', 'the connector to test; without it, the one that draws most', wholeNumber(1, 1_000))
    .option('--owner-agrees', 'test a session that has no permission; it stays outside the market')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(
      (
        id: string,
        { dir, json, connector, ownerAgrees = false }: CommonOptions & { connector?: number; ownerAgrees?: boolean },
      ) =>
        withGateway(dir, async (ask) => {
          const { online, connectors } = await ask<ChargerView>(chargerPath(id));
          const inUse = connectors.filter(({ session }) => session).sort((a, b) => (b.powerW ?? 0) - (a.powerW ?? 0));
          const chosen = inUse.find((candidate) => candidate.id === (connector ?? candidate.id));
          if (!online) throw new InputError(`${id} is offline; "afrr charger show" lists why it may have been refused`);
          if (!chosen)
            throw new InputError(
              `no car is charging at ${id}${connector ? `, connector ${connector}` : ''}; plug one in and start it`,
            );
          if (chosen.session?.wish === null && !ownerAgrees)
            throw new InputError("this session has no owner's permission; add --owner-agrees if they do");

          let report = await ask<TrialReport>(`${chargerPath(id)}/connectors/${chosen.id}/test`, { ownerAgrees });
          for (let said = ''; report.phase !== 'done'; report = await ask(`${chargerPath(id)}/test`)) {
            if (said !== report.phase) say(STEPS[report.phase]);
            said = report.phase;
            await setTimeout(1_000);
          }
          printResult(json, report, () => inPlainWords(id, report));
          if (!report.fit) process.exitCode = EXIT.atFault;
        }),
    );
}

function inPlainWords(id: string, report: TrialReport): string {
  const { fit, reason, fullW, meterIntervalMs, limitW, limitedW, reactionMs, limitsExpire, meterErrorPct } = report;
  const lines: string[] = [];
  if (meterIntervalMs !== null)
    lines.push(`It reports power every ${seconds(meterIntervalMs)}; the car drew ${kilowatts(fullW)}.`);
  if (reactionMs !== null) lines.push(`The lower limit showed on its meter after ${seconds(reactionMs)}.`);
  if (limitW !== null && limitedW !== null) {
    const offPct = Math.round((100 * (limitedW - limitW)) / limitW);
    lines.push(`Asked for ${kilowatts(limitW)}, it drew ${kilowatts(limitedW)}: ${Math.abs(offPct)} % off.`);
  }
  if (meterErrorPct !== null)
    lines.push(`Its power readings are ${Math.abs(meterErrorPct)} % off its own energy register.`);
  if (limitsExpire !== null) {
    lines.push(
      limitsExpire
        ? 'The limit ended by itself, so a failed gateway cannot strand a car.'
        : 'The limit did NOT end by itself: a failed gateway would leave the car throttled.',
    );
  }
  if (report.resumesAfterPause !== null) {
    lines.push(
      report.resumesAfterPause
        ? 'The car came back from a pause.'
        : 'A pause does not work here, so the gateway will never go below the floor.',
    );
  }
  if (report.discharges !== null) {
    lines.push(
      report.discharges
        ? `The car discharged at ${kilowatts(report.dischargedW)}, and that ended by itself.`
        : `Discharging does not work here, so the gateway will not use it; "afrr charger show ${id}" says why.`,
    );
  }
  if (fit === null) return [...lines, `The test could not tell: ${reason}.`].join('\n');
  return [
    ...lines,
    fit ? `${id} is fit for aFRR.` : `${id} is NOT fit for aFRR: ${reason}. See docs/chargers.md for what to try.`,
  ].join('\n');
}
