import { Argument, type Command } from 'commander';
import { ChargerRegistry } from '../../bsp/access/charger-registry.js';
import { type Grant, TOKEN_ROLES, Tokens } from '../../bsp/access/tokens.js';
import { readAddresses } from '../../deployment/addresses.js';
import { withGatewayStore } from '../../deployment/registry.js';
import { InputError } from '../../runtime/errors.js';
import { systemSecrets } from '../../runtime/random.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { printResult, table } from '../output.js';
import { caveatsOn } from './charger/common.js';

export function addTokenCommands(program: Command): void {
  const token = program.command('token').description('make and revoke tokens for the API and the console');
  const command = (name: string, description: string): Command =>
    token.command(name).description(description).addOption(dirOption()).addOption(jsonOption());

  command('add', 'make a token, and show it this once')
    .addArgument(new Argument('<role>').choices(TOKEN_ROLES))
    .option('--charger <id>', "the charger that a driver's token opens")
    .option('--label <text>', 'whose it is')
    .action(
      (role: Grant['role'], { dir, json, charger, label }: CommonOptions & { charger?: string; label?: string }) => {
        if ((role === 'driver') !== (charger !== undefined))
          throw new InputError("--charger goes with a driver's token, and only with that");
        const issued = withGatewayStore(dir, (database) => {
          if (charger !== undefined) new ChargerRegistry(database).require(charger);
          return new Tokens(database).issue({ role, chargerId: charger, label }, systemSecrets);
        });
        const addresses = role === 'driver' ? readAddresses(dir) : undefined;
        const driverLink = addresses?.driverLink(issued.token);
        printResult(json, { ...issued, driverLink }, () =>
          [
            issued.token,
            `It is not shown again. To revoke it: afrr token revoke ${issued.id}`,
            ...(addresses ? [`The driver's link is ${driverLink}`, ...caveatsOn(addresses)] : []),
          ].join('\n'),
        );
      },
    );

  command('list', "list the tokens, but for drivers'")
    .option('--charger <id>', "those of this charger's drivers")
    .action(({ dir, json, charger }: CommonOptions & { charger?: string }) => {
      const tokens = withGatewayStore(dir, (database) => new Tokens(database).list(charger));
      printResult(json, { tokens }, () =>
        table([['id', 'role', 'label'], ...tokens.map(({ id, role, label = '' }) => [id, role, label])], 3),
      );
    });

  command('revoke', 'end a token at once, also in a running gateway')
    .argument('<id>', 'its id from "afrr token list", or the token itself')
    .action((id: string, { dir, json }: CommonOptions) => {
      if (!withGatewayStore(dir, (database) => new Tokens(database).revoke(id)))
        throw new InputError('there is no such token; see "afrr token list"');
      printResult(json, { revoked: true }, () => 'Revoked.');
    });
}
