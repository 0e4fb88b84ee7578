import { type Command, Option } from 'commander';
import { RULEBOOK_NAMES, RULEBOOKS, type RulebookName } from '../../../chaincode/rules/rulebook.js';
import type { LedgerKind } from '../../deployment/config.js';
import { InputError } from '../../runtime/errors.js';
import { localUrl } from '../../runtime/listen.js';
import { systemSecrets } from '../../runtime/random.js';
import { consoleLink } from '../format.js';
import { type CommonOptions, dirOption, jsonOption, ledgerOption } from '../options.js';
import { printResult } from '../output.js';

interface InitFlags extends CommonOptions {
  readonly rulebook: RulebookName;
  readonly ledger: LedgerKind;
  readonly join?: boolean;
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description("make a folder with keys, a ledger, the gateway's state and its configuration")
    .addOption(dirOption())
    .addOption(new Option('--rulebook <name>', 'the market rules').choices(RULEBOOK_NAMES).default('pilot'))
    .addOption(ledgerOption())
    .addOption(
      new Option('--join', "for a consortium's Fabric network: write nothing to the ledger")
        .implies({ ledger: 'fabric' })
        .conflicts('rulebook'),
    )
    .addOption(jsonOption())
    .action(async ({ dir, rulebook, ledger, join, json }: InitFlags) => {
      if (join && ledger !== 'fabric') throw new InputError('--join is for --ledger fabric');
      const { initialise } = await import('../../deployment/init.js');
      const { config, ...tokens } = await initialise({
        dir,
        ledger,
        rulebook: join ? null : RULEBOOKS[rulebook],
        secrets: systemSecrets,
      });
      printResult(json, { dir, ledger, rulebook: join ? null : rulebook, bsp: config.bsp, ...tokens }, () =>
        [
          join
            ? `Made ${dir}. Set "bsp", "publicKeys.tso", "publicKeys.tsoSeal" and "ledger" in its config.json.`
            : `Made ${dir} under the ${rulebook} rulebook.`,
          'Tokens, shown only now:',
          ...Object.entries(tokens).map(([name, token]) => `  ${name.replace('Token', '').padEnd(9)} ${token}`),
          `Next: afrr bsp --dir ${dir}, and open`,
          `  ${consoleLink(localUrl('http', config.gateway.http), tokens)}`,
        ].join('\n'),
      );
    });
}
