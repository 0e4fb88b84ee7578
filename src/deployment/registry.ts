import { ChargerRegistry, type ChargerSecrets } from '../bsp/access/charger-registry.js';
import { openGatewayStore } from '../bsp/store.js';
import type { Database } from '../runtime/database.js';
import type { Secrets } from '../runtime/random.js';
import { paths } from './config.js';

export function withGatewayStore<Result>(dir: string, work: (database: Database) => Result): Result {
  const database = openGatewayStore(paths.gatewayStore(dir), 'existing');
  try {
    return database.transaction(() => work(database));
  } finally {
    database.close();
  }
}

export function withRegistry<Result>(dir: string, work: (registry: ChargerRegistry) => Result): Result {
  return withGatewayStore(dir, (database) => work(new ChargerRegistry(database)));
}

const CHARGERS_AN_AREA = 10;

/** Registers the chargers of a simulated fleet, with new passwords where an earlier run left them. */
export function registerSimulatedChargers(dir: string, count: number, secrets: Secrets): ChargerSecrets[] {
  return withRegistry(dir, (registry) =>
    Array.from({ length: count }, (_, index) => {
      const id = `afrr-sim-${String(index + 1).padStart(5, '0')}`;
      if (registry.get(id)) registry.remove(id);
      return registry.add(id, secrets, { area: `sim-${Math.floor(index / CHARGERS_AN_AREA) + 1}` });
    }),
  );
}
