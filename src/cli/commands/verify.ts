import type { Command } from 'commander';
import { verifySeries } from '../../../chaincode/rules/series.js';
import { type ChannelSeries, isBySecond, parseSeconds, verifySeconds } from '../../audit/channel-series.js';
import { parseSeries } from '../../audit/series-file.js';
import { grouped } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { readJsonFile } from '../../runtime/files.js';
import { ispTable } from '../format.js';
import { jsonOption } from '../options.js';
import { EXIT, printResult, table } from '../output.js';
import { RULEBOOK_SOURCES, rulebookFrom } from '../rulebook.js';

const MAX_FILE_BYTES = 64 * 1024 * 1024;
const SECONDS_AN_HOUR = 3_600;

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description("judge and settle a series of setpoints and samples by the contract's rules; exit 1 if an ISP failed")
    .argument(
      '<file>',
      'JSON with rules, bid, setpoints, samples and prices; or for a channel with setpointKw and actualKw',
    )
    .option('--rulebook <name>', `in place of the file's rules: ${RULEBOOK_SOURCES}`)
    .addOption(jsonOption())
    .action((file: string, { json, rulebook }: { json?: boolean; rulebook?: string }) => {
      const rules = rulebook === undefined ? undefined : rulebookFrom(rulebook);
      const value = readJsonFile(file, MAX_FILE_BYTES);
      if (isBySecond(value)) {
        if (!rules?.channel)
          throw new InputError(
            `${file}: setpointKw and actualKw need a rulebook with a channel; give --rulebook de-2021`,
          );
        const seconds = parseSeconds(value, file);
        const series = verifySeconds(seconds, rules);
        return printResult(json, series, () => energyTable(seconds.setpointKw, series));
      }
      const { samples, isps } = verifySeries(parseSeries(value, file, rules));
      const shown = samples.map(({ tMs, deltaW, lowerW, upperW, state, booking }) => ({
        tMs,
        deltaW,
        lowerW,
        upperW,
        state,
        ...booking,
      }));
      printResult(json, { samples: shown, isps }, () => ispTable(isps, ({ isp }) => String(isp)));
      if (isps.some((isp) => isp.verdict === 'failed')) process.exitCode = EXIT.atFault;
    });
}

function energyTable(setpointKw: readonly number[], series: ChannelSeries): string {
  const kWh = (powersKw: readonly number[], sign = 1): string =>
    grouped(powersKw.reduce((sumKw, powerKw) => sumKw + Math.max(0, sign * powerKw), 0) / SECONDS_AN_HOUR, 3);
  return table([
    [`${grouped(setpointKw.length, 0)} s, kWh`, 'requested', 'paid', 'penalised'],
    ['up', kWh(setpointKw), kWh(series.paidUpKw), kWh(series.penalisedUpKw)],
    ['down', kWh(setpointKw, -1), kWh(series.paidDownKw), kWh(series.penalisedDownKw)],
  ]);
}
