import { ChargerImport } from '../bsp/access/charger-import.js';
import { applicantOf, ChargerRegistry, type ChargerSecrets } from '../bsp/access/charger-registry.js';
import type { StandingWish } from '../bsp/access/standing-wish.js';
import type { ChargeRecord } from '../bsp/edge.js';
import { pastSessionOf } from '../bsp/planning/past-session.js';
import { NO_CHARGER, PastSessions } from '../bsp/pool/past-sessions.js';
import { openGatewayStore } from '../bsp/storage/store.js';
import type { Database } from '../runtime/database.js';
import { holdLock } from '../runtime/lock.js';
import type { Secrets } from '../runtime/random.js';
import { paths } from './config.js';

/** It takes no lock of its own, so that reading holds up no gateway. */
export function withGatewayStore<Result>(dir: string, work: (database: Database) => Result): Result {
  const database = openGatewayStore(paths.gatewayStore(dir), 'existing');
  try {
    return work(database);
  } finally {
    database.close();
  }
}

export function withRegistry<Result>(dir: string, work: (registry: ChargerRegistry) => Result): Result {
  return withGatewayStore(dir, (database) => work(new ChargerRegistry(database)));
}

export function withChargerImport<Result>(dir: string, work: (chargerImport: ChargerImport) => Result): Result {
  return withGatewayStore(dir, (database) => {
    const free = holdLock(`${paths.gatewayStore(dir)}.import.lock`, `another import is running in ${dir}`);
    try {
      return work(new ChargerImport(database));
    } finally {
      free();
    }
  });
}

const CHARGERS_AN_AREA = 10;
/** What the owner of a simulated charger that can discharge allows. */
export const SITE_EXPORT_W = 22_000;

/** What the gateway has on file of a simulated fleet before it first dials. */
export interface SimulatedFleet<Site> {
  readonly sites: readonly (Site & {
    readonly standingWish?: StandingWish | null;
    readonly driver?: string;
    readonly past?: readonly ChargeRecord[];
    readonly hardware?: { readonly isBidirectional?: boolean };
  })[];
  /** Of chargers that do not take part. */
  readonly othersPast?: readonly ChargeRecord[];
}

/** Registers the chargers of a simulated fleet, with new passwords where an earlier run left them. */
export function registerSimulatedChargers<Site extends object>(
  dir: string,
  { sites, othersPast = [] }: SimulatedFleet<Site>,
  secrets: Secrets,
): (Site & ChargerSecrets)[] {
  return withGatewayStore(dir, (database) => {
    const registry = new ChargerRegistry(database);
    const pasts = new PastSessions(database);
    const enrolled = sites.map((site, index) => {
      const id = `afrr-sim-${String(index + 1).padStart(5, '0')}`;
      const area = `sim-${Math.floor(index / CHARGERS_AN_AREA) + 1}`;
      // The quirk has no effect on a charger that speaks 2.1.
      const exporting = site.hardware?.isBidirectional && {
        exportLimitW: SITE_EXPORT_W,
        quirks: { negativeLimit: true },
      };
      return {
        id,
        site,
        applicant: applicantOf(id, secrets, {
          area,
          driver: site.driver,
          standingWish: site.standingWish,
          ...exporting,
        }),
      };
    });
    database.inSlices(enrolled, ({ id, site: { past = [] }, applicant }) => {
      if (registry.get(id)) registry.remove(id);
      registry.admit(applicant);
      pasts.replace([[id, past.map(pastSessionOf)]]);
    });
    pasts.replace([[NO_CHARGER, othersPast.map(pastSessionOf)]]);
    return enrolled.map(({ site, applicant }) => ({ ...site, ...applicant.secrets }));
  });
}
