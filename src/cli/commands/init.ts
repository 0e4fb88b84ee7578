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
  readonly tsoLink: 'mqtt' | 'iec104';
  readonly documents: 'mqtt' | 'folder';
  readonly recorder?: boolean;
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
      new Option('--tso-link <link>', 'what carries setpoints and measurements')
        .choices(['mqtt', 'iec104'])
        .default('mqtt'),
    )
    .addOption(
      new Option('--join', "for a consortium's Fabric network: write nothing to the ledger")
        .implies({ ledger: 'fabric' })
        .conflicts('rulebook'),
    )
    .addOption(
      new Option('--documents <link>', 'what carries bids and their answers')
        .choices(['mqtt', 'folder'])
        .default('mqtt'),
    )
    .option(
      '--recorder',
      'log for a TSO that is not on the ledger; the default with iec104 or folder on the embedded ledger',
    )
    .option('--no-recorder', 'the TSO keeps its own log on the ledger')
    .addOption(jsonOption())
    .action(async ({ dir, rulebook, ledger, tsoLink, documents, recorder, join, json }: InitFlags) => {
      if (join && ledger !== 'fabric') throw new InputError('--join is for --ledger fabric');
      const isRecorded = recorder ?? ((tsoLink !== 'mqtt' || documents !== 'mqtt') && ledger === 'embedded');
      const { initialise } = await import('../../deployment/init.js');
      const { config, ...tokens } = await initialise({
        dir,
        ledger,
        rulebook: join ? null : RULEBOOKS[rulebook],
        secrets: systemSecrets,
        settings: {
          tsoLink: {
            iec104: tsoLink === 'iec104' ? {} : null,
            folder: documents === 'folder' ? {} : null,
            recorder: isRecorded ? {} : null,
          },
        },
      });
      printResult(json, { dir, ledger, rulebook: join ? null : rulebook, bsp: config.bsp, ...tokens }, () =>
        [
          join
            ? `Made ${dir}. Set "bsp", "publicKeys.tso", "publicKeys.tsoSeal" and "ledger" in its config.json.`
            : `Made ${dir} under the ${rulebook} rulebook.`,
          ...(config.tsoLink.iec104
            ? ['The TSO dials IEC 104 on this machine; "tsoLink.iec104" in config.json has the point map.']
            : []),
          ...(isRecorded ? ["A recorder logs the TSO's side, which the TSO does not attest."] : []),
          'Tokens, shown only now:',
          ...Object.entries(tokens).map(([name, token]) => `  ${name.replace('Token', '').padEnd(9)} ${token}`),
          `Next: afrr bsp --dir ${dir}, and open`,
          `  ${consoleLink(localUrl('http', config.gateway.http), tokens)}`,
        ].join('\n'),
      );
    });
}
