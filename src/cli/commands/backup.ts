import type { Command } from 'commander';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { printResult } from '../output.js';
import { systemHost } from '../serve.js';

export function addBackupCommands(program: Command): void {
  program
    .command('backup')
    .description('copy the configuration, keys and databases, also while the gateway runs')
    .argument('<folder>', 'a new one')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async (folder: string, { dir, json }: CommonOptions) => {
      const files = (await import('../../deployment/backup.js')).backUp(dir, folder, Date.now());
      printResult(json, { files }, () => `Copied ${files.join(', ')} to ${folder}. It holds private keys.`);
    });

  program
    .command('restore')
    .description('put back what is missing from a backup, and bring the gateway in line with the ledger')
    .argument('<folder>', 'made by "afrr backup"')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async (folder: string, { dir, json }: CommonOptions) => {
      const result = await (await import('../../deployment/backup.js')).restore(folder, dir, systemHost('error'));
      printResult(
        json,
        result,
        () =>
          `Restored ${result.files.join(', ')}. Closed ${result.closedSessions} sessions on the ledger; those still charging will be listed anew.`,
      );
    });
}
