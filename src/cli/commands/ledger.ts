import { type Command, Option } from 'commander';
import { REGISTERED_ROLES, type Role } from '../../../chaincode/contract/core/party.js';
import { collect } from '../../audit/search.js';
import { unsealBids } from '../../audit/unseal.js';
import { loadSealKey, withLedger } from '../../deployment/party.js';
import { submitNow } from '../../ledger/ledger.js';
import { dateAndTime, euros, kilowatts } from '../../report/format.js';
import { systemSecrets } from '../../runtime/random.js';
import { type CommonOptions, dirOption, instant, jsonOption } from '../options.js';
import { EXIT, printResult, table } from '../output.js';
import { RULEBOOK_SOURCES, rulebookFrom } from '../rulebook.js';
import { addAmendmentCommands, areasOption } from './amendments.js';
import { addImportPricesCommand } from './import-prices.js';

export function addLedgerCommands(program: Command): void {
  const ledger = program
    .command('ledger')
    .description("keep the ledger's register and rulebooks, and put things right, as the TSO");

  ledger
    .command('register')
    .description('give an identity its name and role')
    .argument('<name>')
    .argument('<identity>', 'an MSP id on Fabric; a public key on the embedded ledger, and always for a witness')
    .addOption(new Option('--role <role>').choices(REGISTERED_ROLES).makeOptionMandatory())
    .addOption(areasOption())
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(
      (
        name: string,
        identity: string,
        { dir, role, areas, json }: CommonOptions & { role: Exclude<Role, 'tso'>; areas?: string[] },
      ) =>
        withLedger(dir, 'tso', async (tso) => {
          const applied = await submitNow(tso, systemSecrets, 'registerParty', { name, role, identity, areas });
          printResult(json, applied, () => `Registered ${name} as ${role}.`);
        }),
    );

  ledger
    .command('bids')
    .description("open the sealed bids with the TSO's key; exit 1 if one differs from its commitments")
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(({ dir, json }: CommonOptions) =>
      withLedger(dir, 'tso', async (tso) => {
        const bids = await collect(unsealBids(tso, loadSealKey(dir)));
        const rows = bids.map(({ ispStartMs, bsp, revision, offer, isSound }) => [
          `${dateAndTime(ispStartMs)} ${bsp}, revision ${revision}`,
          offer
            ? `${kilowatts(offer.sizeW)} ${offer.direction} at ${euros(offer.priceCentsPerMWh)}/MWh`
            : 'cannot be opened',
          isSound ? '' : 'NOT as committed',
        ]);
        printResult(json, { bids }, () => (rows.length > 0 ? table(rows, 3) : 'There is no sealed bid.'));
        if (bids.some(({ isSound }) => !isSound)) process.exitCode = EXIT.atFault;
      }),
    );

  ledger
    .command('rulebook')
    .description('set the rulebook from an ISP boundary onward')
    .argument('<rulebook>', RULEBOOK_SOURCES)
    .requiredOption('--from <time>', 'when it begins to hold, such as 2027-01-01T00:00+01:00', instant)
    .addOption(dirOption())
    .addOption(jsonOption())
    .action((source: string, { dir, from, json }: CommonOptions & { from: number }) =>
      withLedger(dir, 'tso', async (tso) => {
        const rulebook = rulebookFrom(source);
        const applied = await submitNow(tso, systemSecrets, 'setRulebook', { fromMs: from, rulebook });
        printResult(json, applied, () => `The ${rulebook.name} rulebook holds from ${new Date(from).toISOString()}.`);
      }),
    );

  addImportPricesCommand(ledger);
  addAmendmentCommands(ledger);
}
