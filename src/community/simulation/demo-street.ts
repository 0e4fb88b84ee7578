import { MAX_ORDERS } from '../../../chaincode/community/rules/order.js';
import { DEFAULT_TERMS, type MechanismName, timetableFor } from '../../../chaincode/community/rules/terms.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Extension } from '../../bsp/extension.js';
import { wallClockIn } from '../../datasets/time-series.js';
import { loadSigner } from '../../deployment/party.js';
import { withRegistry } from '../../deployment/registry.js';
import type { Deployment } from '../../deployment/services.js';
import type { Scenario } from '../../simulation/demo/scenario.js';
import { amend, foundCommunity, gatewayMemberOf, runClerk, writeSettings } from '../folder.js';
import { NO_BATTERY, USUAL_EFFICIENCY } from '../home/battery.js';
import { fromOwnPast } from '../home/forecast.js';
import { Membership } from '../member/membership.js';
import { enrolmentOf, newSigner } from './enrolment.js';
import { inMemory } from './memory.js';
import { ModelHome } from './model-home.js';
import { inventedHome } from './neighbourhood.js';

const BATTERY = { capacityWh: 10_000, powerW: 5_000, efficiency: USUAL_EFFICIENCY };
const BATTERY_EVERY = 6;
const DEPOSIT_CENTS = 5_000;
const PRICES = { importCentsPerMWh: 25_000, exportCentsPerMWh: 7_000 };
/** For each charger, which is about half of its full power. */
const LIMIT_W_A_CHARGER = 8_000;
/** The first three areas of the gateway's fleet. */
const STREETS_CHARGERS = 30;
const PREPAID_DRIVER = 'driver-1';

export interface Street {
  readonly homes: number;
  readonly mechanism: MechanismName;
  readonly roundMs: number;
  readonly zone: string;
  readonly seed: number;
}

export function withPrepaidDriver(scenario: Scenario): Scenario {
  return {
    ...scenario,
    sites: scenario.sites.map((site, i) => (i === 0 ? { ...site, driver: PREPAID_DRIVER } : site)),
  };
}

/** Founds a community of invented homes and of some of the folder's chargers, and starts its clerk and its homes. */
export async function settleStreet(
  deployment: Deployment,
  { mechanism, roundMs, zone, seed, ...street }: Street,
): Promise<Extension> {
  const { dir, config, host, teardown } = deployment;
  const chargers = withRegistry(dir, (registry) =>
    registry.idsAfter('', STREETS_CHARGERS).map((id) => registry.require(id)),
  );
  const limitW = LIMIT_W_A_CHARGER * chargers.length + 500 * street.homes;
  const terms = { ...DEFAULT_TERMS, mechanism, importLimitW: limitW, exportLimitW: limitW };
  await foundCommunity(deployment, { name: 'demo', timetable: timetableFor(roundMs), terms, prices: PRICES });
  const areas = [...new Set(chargers.flatMap(({ area }) => area ?? []))];
  writeSettings(deployment, {
    gateway: { member: config.bsp, areas },
    http: { host: '127.0.0.1', port: 0, tls: null },
  });

  const clock = wallClockIn(zone);
  const homes = Array.from({ length: street.homes }, (_, index) => {
    const powersAt = inventedHome(seed, index, clock);
    const loadWh = (startMs: number): number =>
      ((powersAt(startMs).consumptionW - powersAt(startMs).solarW) * roundMs) / HOUR_MS;
    const battery = index % BATTERY_EVERY === 0 ? BATTERY : NO_BATTERY;
    const model = new ModelHome({ roundMs, battery, forecaster: fromOwnPast, loadWh }, host.clock.nowMs());
    return { name: powersAt(0).home, signer: newSigner(), model };
  });
  const gatewaysTerms = { connectionW: 2_000_000, maxOrders: MAX_ORDERS, isBalancing: true };
  await amend(deployment, [
    ...homes.flatMap(({ name, signer }) => enrolmentOf(name, signer, DEPOSIT_CENTS, { connectionW: 17_000 })),
    ...enrolmentOf(config.bsp, loadSigner(dir, 'bsp'), 10 * DEPOSIT_CENTS * chargers.length, gatewaysTerms),
    {
      type: 'enrolDriver',
      ref: 'enrol-driver',
      driver: { name: PREPAID_DRIVER, host: config.bsp, reserveCents: 1_500, feeCentsPerHour: 2 },
    },
    { type: 'deposit', ref: 'deposit-driver', account: PREPAID_DRIVER, cents: DEPOSIT_CENTS },
  ]);

  const { desk } = await runClerk(deployment, seed);
  const memberships = homes.map(
    ({ name, signer, model: { home } }) =>
      new Membership({
        ...host,
        strategy: home,
        signer,
        openings: inMemory(),
        access: desk.accessFor(name),
        onView: (view) => home.see(view),
      }),
  );
  const tend = async (nowMs: number): Promise<void> => {
    for (const { model } of homes) model.runUntil(nowMs);
    await Promise.all(memberships.map((membership) => membership.tend()));
  };
  const fail = (error: Error): void => host.logger.warn({ fault: error.message }, 'the homes cannot trade');
  teardown.add(host.rounds('homes', 10, (nowMs) => host.clock.track(tend(nowMs).catch(fail))));
  return (await gatewayMemberOf(deployment)) as Extension;
}
