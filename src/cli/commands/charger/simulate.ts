import type { Command } from 'commander';
import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import { isPasswordOf } from '../../../bsp/access/passwords.js';
import { onboardCharger } from '../../../chargepoint/car.js';
import type { OcppChoice } from '../../../chargepoint/choices.js';
import { USUAL_CONSENT, type V2gSite, v2gSite } from '../../../chargepoint/v2g.js';
import type { Visit } from '../../../chargepoint/visit.js';
import { readEndpoints } from '../../../deployment/endpoints.js';
import { withRegistry } from '../../../deployment/registry.js';
import { kilowatts, timeOfDay } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { seededRandom } from '../../../runtime/random.js';
import { dirOption, logFormatOption, logLevelOption, ocppOption, seedOption } from '../../options.js';
import { print } from '../../output.js';
import { type ServeOptions, serve } from '../../serve.js';

interface Flags extends ServeOptions {
  readonly password: string;
  readonly ocpp: OcppChoice;
  readonly seed: number;
  readonly v2g?: boolean;
}

export function addSimulateCommand(charger: Command): void {
  charger
    .command('simulate')
    .description('stand in for a registered charger: dial the gateway as it would, with an 11 kW car plugged in')
    .argument('<id>', "the charger's OCPP identity")
    .requiredOption('--password <text>', 'the password that "afrr charger add" printed')
    .addOption(dirOption())
    .addOption(ocppOption())
    .option('--v2g', 'charger and car can discharge, and the car is three quarters full')
    .addOption(seedOption())
    .addOption(logLevelOption('warn'))
    .addOption(logFormatOption())
    .action((id: string, flags: Flags) =>
      serve(flags, async ({ dir, config, host, teardown }) => {
        const { password, ocpp, seed, v2g = false } = flags;
        if (!withRegistry(dir, (registry) => isPasswordOf(registry.require(id), Buffer.from(password))))
          throw new InputError(
            `that is not the password of ${id}; "afrr charger set ${id} --password" gives it another`,
          );
        const { Fleet } = await import('../../../chargepoint/fleet.js');
        const { ocppUrl, httpUrl: apiUrl } = readEndpoints(dir, config);
        const visit = visitFrom(host.clock.nowMs(), seed);
        const visits = [[v2g ? bidirectional(visit, seed) : visit].values()];
        const site = { id, password, driverToken: '', visits, hardware: { isBidirectional: v2g } };
        const fleet = new Fleet({ ...host, ocppUrl, apiUrl, sites: [site], seed, ocpp });
        teardown.add(() => fleet.stop());
        const showState = (nowMs: number): void => {
          const { online, drawW } = fleet.report();
          print(
            `${timeOfDay(nowMs)}   ${id} is ${online ? 'online' : 'offline'}, and its car ${drawW < 0 ? 'gives' : 'draws'} ${kilowatts(Math.abs(drawW))}`,
          );
        };
        teardown.add(host.rounds('state', 10, showState));
      }),
    );
}

/** Its driver says nothing, so the charger's standing wish holds, or whatever is typed into the driver's page. */
function visitFrom(plugInMs: number, seed: number): Visit {
  const car = {
    phases: 3,
    maxA: 16,
    batteryWh: 60_000,
    onboard: onboardCharger('measured', seededRandom(seed, 'car')),
  } as const;
  const [leavesMs, energyWh] = [plugInMs + 48 * HOUR_MS, 45_000];
  const stated = {
    driver: 'standing',
    statedDepartureMs: leavesMs,
    statedWh: energyWh,
    permits: true,
    mayPause: true,
  } as const;
  return { car, plugInMs, leavesMs, startWh: 10_000, energyWh, ...stated };
}

function bidirectional(visit: Visit, seed: number): Visit {
  const site = v2gSite(seed, 0, 100, USUAL_CONSENT) as V2gSite;
  return site.equip({ ...visit, startWh: 45_000, energyWh: 10_000, statedWh: 10_000 });
}
