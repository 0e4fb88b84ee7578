import { type Command, Option } from 'commander';
import { RULEBOOK_NAMES, RULEBOOKS, type RulebookName } from '../../../chaincode/rules/rulebook.js';
import { systemSecrets } from '../../runtime/random.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { printResult } from '../output.js';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description("make a folder with keys, a ledger, the gateway's state and its configuration")
    .addOption(dirOption())
    .addOption(new Option('--rulebook <name>', 'the market rules').choices(RULEBOOK_NAMES).default('pilot'))
    .addOption(jsonOption())
    .action(async ({ dir, rulebook, json }: CommonOptions & { rulebook: RulebookName }) => {
      const { initialise } = await import('../../deployment/init.js');
      const { config, operatorToken } = await initialise({
        dir,
        rulebook: RULEBOOKS[rulebook],
        secrets: systemSecrets,
      });
      printResult(json, { dir, rulebook, bsp: config.bsp, operatorToken }, () =>
        [
          `Made ${dir} under the ${rulebook} rulebook.`,
          `Operator token, shown only now: ${operatorToken}`,
          `Next: afrr bsp --dir ${dir}`,
        ].join('\n'),
      );
    });
}
