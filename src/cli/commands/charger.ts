import type { Command } from 'commander';
import { loadConfig } from '../../deployment/config.js';
import { readEndpoints } from '../../deployment/endpoints.js';
import { withRegistry } from '../../deployment/registry.js';
import { systemSecrets } from '../../runtime/random.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { printResult, table } from '../output.js';

export function addChargerCommands(program: Command): void {
  const charger = program.command('charger').description('manage the chargers that may connect');
  charger
    .command('add')
    .description('register a charger, and print what to type into it')
    .argument('<id>', "the charger's OCPP identity")
    .addOption(dirOption())
    .addOption(jsonOption())
    .action((id: string, { dir, json }: CommonOptions) => {
      const { ocppUrl } = readEndpoints(dir, loadConfig(dir));
      const added = withRegistry(dir, (registry) => registry.add(id, systemSecrets));
      const url = `${ocppUrl}/${encodeURIComponent(id)}`;
      const rows = [
        ['Server URL', url],
        ['User name', id],
        ['Password', added.password],
        ["Driver's token", added.driverToken],
      ];
      printResult(json, { ...added, url }, () => `${table(rows, 2)}\nThe password and the token are shown only now.`);
    });
}
