import type { Command } from 'commander';
import type { Restored } from '../../deployment/backup.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { printResult, say } from '../output.js';
import { systemHost } from '../serve.js';

export function addBackupCommands(program: Command): void {
  program
    .command('backup')
    .description(
      'copy the configuration, the files that it names, the keys and the databases, also while the gateway runs',
    )
    .argument('<folder>', 'a new folder to copy into')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async (folder: string, { dir, json }: CommonOptions) => {
      const result = (await import('../../deployment/backup.js')).backUp(dir, folder, Date.now());
      for (const path of result.missing) say(`config.json names ${path}, which is not here and so not in the backup.`);
      printResult(json, result, () => `Copied ${result.files.join(', ')} to ${folder}. It holds private keys.`);
    });

  program
    .command('restore')
    .description('put back what is missing from a backup, and bring the gateway in line with the ledger')
    .argument('<folder>', 'made by "afrr backup"')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async (folder: string, { dir, json }: CommonOptions) => {
      const result = await (await import('../../deployment/backup.js')).restore(folder, dir, systemHost('error'));
      printResult(json, result, () => restoredText(result));
    });
}

function restoredText({ files, moved, closedSessions, unknownSessions }: Restored): string {
  const unknown = `${unknownSessions} sessions began after the backup. Statements list them under the driver "(unknown)".`;
  return [
    `Restored ${files.join(', ')}.`,
    ...Object.entries(moved).map(([from, to]) => `${from} is gone, so config.json now names its copy, ${to}.`),
    `Closed ${closedSessions} sessions on the ledger; those still charging will be listed anew.`,
    ...(unknownSessions > 0 ? [unknown] : []),
  ].join('\n');
}
