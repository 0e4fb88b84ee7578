import type { Command } from 'commander';
import { readEndpoints } from '../../deployment/endpoints.js';
import { registerSimulatedChargers } from '../../deployment/registry.js';
import { kilowatts, timeOfDay } from '../../report/format.js';
import { holdLock } from '../../runtime/lock.js';
import { defaultDrivers } from '../../simulation/fleet/index.js';
import { inventedSites } from '../../simulation/fleet/sites.js';
import {
  carsOption,
  chargersOption,
  dirOption,
  driversOption,
  type FleetFlags,
  logFormatOption,
  logLevelOption,
  misbehavingOption,
  ocppOption,
  seedOption,
  v2gOption,
} from '../options.js';
import { print, say } from '../output.js';
import { type ServeOptions, serve } from '../serve.js';

export function addFleetCommand(program: Command): void {
  program
    .command('fleet')
    .description("run simulated chargers, cars and drivers against the folder's gateway")
    .addOption(dirOption())
    .addOption(chargersOption().default(20))
    .addOption(driversOption())
    .addOption(carsOption())
    .addOption(v2gOption())
    .addOption(ocppOption())
    .addOption(misbehavingOption())
    .option('--no-witness', "the cars sign no statements, and the TSO's key is not needed to register them")
    .addOption(seedOption())
    .addOption(logLevelOption('warn'))
    .addOption(logFormatOption())
    .action((options: ServeOptions & FleetFlags & { chargers: number; seed: number; witness: boolean }) =>
      serve(options, async ({ dir, config, host, teardown }) => {
        const { Fleet } = await import('../../chargepoint/fleet.js');
        const { chargers, seed, cars, v2gPct, drivers = defaultDrivers(undefined) } = options;
        teardown.add(holdLock(`${dir}/fleet.lock`, `a fleet already runs in ${dir}`));
        const { ocppUrl, httpUrl } = readEndpoints(dir, config);
        const { zone } = config.gateway.planning;
        const invented = inventedSites({ seed, zone, drivers, cars, v2gPct }, chargers, host.clock.nowMs());
        // The gateway may be running, and reads the past of the whole fleet only when it starts.
        const sites = registerSimulatedChargers(dir, { sites: invented.sites }, host.secrets);
        say(`${chargers} chargers, with ${drivers} drivers and ${cars} cars.`);
        const { enrolSimulatedWitness } = await import('../../deployment/simulated-witness.js');
        const fleet = new Fleet({
          witness: options.witness
            ? await enrolSimulatedWitness(dir, config, host.secrets, host.clock.nowMs())
            : undefined,
          ...host,
          ocppUrl,
          apiUrl: httpUrl,
          sites,
          seed,
          ocpp: options.ocpp,
          misbehavingShare: options.misbehaving / 100,
        });
        teardown.add(() => fleet.stop());
        const showState = (nowMs: number): void => {
          const { online, plugged, drawW, driversShort } = fleet.report();
          print(
            `${timeOfDay(nowMs)}   ${online}/${chargers} online   ${plugged} cars   ${kilowatts(drawW)}   ${driversShort} drivers short`,
          );
        };
        teardown.add(host.rounds('state', 10, showState));
      }),
    );
}
