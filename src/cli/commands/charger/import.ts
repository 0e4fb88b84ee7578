import type { Command } from 'commander';
import { type Applicant, applicantOf } from '../../../bsp/access/charger-registry.js';
import { type ChargerRow, readChargers } from '../../../datasets/index.js';
import { readAddresses } from '../../../deployment/addresses.js';
import { withChargerImport } from '../../../deployment/registry.js';
import { csv } from '../../../report/csv.js';
import { InputError } from '../../../runtime/errors.js';
import { systemSecrets } from '../../../runtime/random.js';
import { addFileOptions, type FileFlags, readOptionsOf } from '../../data-files.js';
import { type CommonOptions, dirOption, jsonOption } from '../../options.js';
import { printResult, say } from '../../output.js';
import { caveatsOn } from './common.js';
import { USUAL_ENERGY_WH } from './details.js';

const MAX_CHARGERS = 100_000;

export function addImportCommand(charger: Command): void {
  const command = charger
    .command('import')
    .description('register every charger in a file, or none; prints their secrets as CSV')
    .argument(
      '<file>',
      'CSV with a column id, and optionally password, security, permission, departure, energy_kwh and upstream',
    )
    .addOption(dirOption())
    .addOption(jsonOption());
  addFileOptions(command).action(async (file: string, flags: CommonOptions & FileFlags) => {
    const { dir, json } = flags;
    const zone = flags.files.chargers?.zone ?? flags.zone;
    const addresses = readAddresses(dir);
    const { rows, skipped, skippedCount, notes } = await readChargers(file, readOptionsOf('chargers', flags));
    const refuse = (fault: string): InputError => new InputError(`${file}${fault}. No charger was registered`);
    if (skipped[0])
      throw refuse(
        `, line ${skipped[0].line}: ${skipped[0].reason}${skippedCount > 1 ? ` (and ${skippedCount - 1} more rows)` : ''}`,
      );
    if (rows.length > MAX_CHARGERS) throw refuse(`: it has over ${MAX_CHARGERS} chargers`);
    const chargers = withChargerImport(dir, (chargerImport) => {
      const seen = new Set<string>();
      const checked = rows.map((row) => {
        try {
          if (seen.has(row.id) || chargerImport.isTaken(row.id))
            throw new InputError(`charger ${row.id} is registered already`);
          seen.add(row.id);
          const applicant = applicantIn(row, zone);
          return { applicant, serverUrl: addresses.serverUrl(applicant.charger.securityProfile) };
        } catch (error) {
          throw error instanceof InputError ? refuse(`, line ${row.line}: ${error.message}`) : error;
        }
      });
      chargerImport.run(checked.map(({ applicant }) => applicant));
      return checked.map(({ applicant: { secrets }, serverUrl }) => ({
        ...secrets,
        url: `${serverUrl}/${encodeURIComponent(secrets.id)}`,
        driverLink: addresses.driverLink(secrets.driverToken),
      }));
    });
    for (const note of notes) say(`  ${note}`);
    say(`Registered ${chargers.length} chargers. Keep the output: the secrets are not shown again.`);
    const unagreed = rows.filter((row) => row.upstream && !row.password && [1, 2].includes(row.securityProfile ?? 1));
    if (unagreed.length > 0)
      say(
        `${unagreed.length} with an upstream got a new password. It goes upstream too, so their back office must know it.`,
      );
    for (const caveat of caveatsOn(addresses, chargers[0]?.url)) say(caveat);
    const lines = chargers.map(({ id, url, password, driverToken, driverLink }) => [
      id,
      url,
      password,
      driverToken,
      driverLink,
    ]);
    printResult(json, { chargers, addressesFrom: addresses.from }, () =>
      csv([['id', 'url', 'password', 'driver_token', 'driver_link'], ...lines]),
    );
  });
}

function applicantIn(row: ChargerRow, zone: string): Applicant {
  const { id, password, permission, departure, energyWh, upstream } = row;
  if (permission && departure === null) throw new InputError('a standing permission needs the usual departure');
  if (permission === null && departure !== null)
    throw new InputError('a departure needs a yes or no under "permission"');
  const securityProfile = row.securityProfile ?? 1;
  const standingWish =
    permission && departure !== null ? { departure, zone, energyWh: energyWh || USUAL_ENERGY_WH } : null;
  return applicantOf(id, systemSecrets, { password: password ?? undefined, securityProfile, standingWish, upstream });
}
