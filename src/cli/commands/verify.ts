import type { Command } from 'commander';
import { verifySeries } from '../../../chaincode/rules/series.js';
import { readSeriesFile } from '../../audit/series-file.js';
import { ispTable } from '../format.js';

import { jsonOption } from '../options.js';
import { EXIT, printResult } from '../output.js';

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description("judge and settle a series of setpoints and samples by the contract's rules; exit 1 if an ISP failed")
    .argument('<file>', 'JSON with rules, bid, setpoints, samples and prices')
    .addOption(jsonOption())
    .action((file: string, { json }: { json?: boolean }) => {
      const { samples, isps } = verifySeries(readSeriesFile(file));
      const shown = samples.map(({ tMs, deltaW, lowerW, upperW, state }) => ({ tMs, deltaW, lowerW, upperW, state }));
      printResult(json, { samples: shown, isps }, () => ispTable(isps, ({ isp }) => String(isp)));
      if (isps.some((isp) => isp.verdict === 'failed')) process.exitCode = EXIT.atFault;
    });
}
