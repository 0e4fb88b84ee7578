import type { Command } from 'commander';
import { pricesText } from '../../audit/describe.js';
import { readPrices } from '../../datasets/index.js';
import { loadConfig } from '../../deployment/config.js';
import { withLedger } from '../../deployment/party.js';
import { importPriceRows } from '../../recorder/price-import.js';
import { dateAndTime } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { systemSecrets } from '../../runtime/random.js';
import { addFileOptions, type FileFlags, loadFiles } from '../data-files.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { EXIT, printResult } from '../output.js';

export function addImportPricesCommand(ledger: Command): void {
  const command = ledger
    .command('import-prices')
    .description("log a TSO's published prices as the recorder, so that ISPs settle; exit 1 if the ledger has others")
    .argument('<file>', 'CSV, JSON, XML or .xlsx')
    .addOption(dirOption())
    .addOption(jsonOption());
  addFileOptions(command).action((file: string, flags: CommonOptions & FileFlags) => {
    if (loadConfig(flags.dir).tsoLink.recorder === null)
      throw new InputError(`${flags.dir} has no recorder: its TSO is on the ledger, and logs the prices itself`);
    return withLedger(flags.dir, 'recorder', async (recorder) => {
      const [rows = []] = await loadFiles([['prices', readPrices, file]], flags);
      const result = await importPriceRows(recorder, systemSecrets, rows);
      const { logged, known, conflicts, unsettledMs } = result;
      const at = (tMs: number): string => dateAndTime(tMs, flags.zone);
      printResult(flags.json, { ...result, isTsoAttested: false }, () =>
        [
          `Logged the prices of ${logged} judged ISPs, as the recorder; ${known} had them already.`,
          ...conflicts.map(
            ({ ispStartMs, kept, filed }) =>
              `${at(ispStartMs)} keeps ${pricesText(kept)}, though the file has ${pricesText(filed)}.`,
          ),
          ...(conflicts.length > 0 ? ['Change a price with "afrr ledger correct-prices".'] : []),
          ...unsettledMs.slice(0, 1).map((tMs) => `${unsettledMs.length} still lack a price, the first at ${at(tMs)}.`),
        ].join('\n'),
      );
      if (conflicts.length > 0) process.exitCode = EXIT.atFault;
    });
  });
}
