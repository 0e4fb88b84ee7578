import type { Command } from 'commander';
import { inventedVisits } from '../../chargepoint/invented-visits.js';
import { readEndpoints } from '../../deployment/endpoints.js';
import { registerSimulatedChargers } from '../../deployment/registry.js';
import { holdLock } from '../../runtime/lock.js';
import { seededRandom } from '../../runtime/random.js';
import { kilowatts, timeOfDay } from '../format.js';
import { chargersOption, dirOption, logLevelOption, seedOption } from '../options.js';
import { print } from '../output.js';
import { type ServeOptions, serve } from '../serve.js';

export function addFleetCommand(program: Command): void {
  program
    .command('fleet')
    .description("run simulated chargers, cars and drivers against the folder's gateway")
    .addOption(dirOption())
    .addOption(chargersOption().default(20))
    .addOption(seedOption())
    .addOption(logLevelOption('warn'))
    .action((options: ServeOptions & { chargers: number; seed: number }) =>
      serve(options, async ({ dir, config, host, teardown }) => {
        const { Fleet } = await import('../../chargepoint/fleet.js');
        const { chargers, seed } = options;
        teardown.add(holdLock(`${dir}/fleet.lock`, `a fleet already runs in ${dir}`));
        const { ocppUrl, httpUrl } = readEndpoints(dir, config);
        const sites = registerSimulatedChargers(dir, chargers, host.secrets).map((charger, index) => ({
          ...charger,
          visits: inventedVisits(seededRandom(seed, `visits/${index}`), host.clock.nowMs()),
        }));
        const fleet = new Fleet({ ...host, ocppUrl, apiUrl: httpUrl, sites, seed });
        teardown.add(() => fleet.stop());
        const showState = (nowMs: number): void => {
          const { online, plugged, drawW, driversShort } = fleet.report();
          print(
            `${timeOfDay(nowMs)}   ${online}/${chargers} online   ${plugged} cars   ${kilowatts(drawW)}   ${driversShort} drivers short`,
          );
        };
        teardown.add(host.rounds(10, showState));
      }),
    );
}
