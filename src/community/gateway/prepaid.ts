import { MICROCENTS_PER_CENT } from '../../../chaincode/community/rules/terms.js';
import type { MemberView } from '../../../chaincode/community/view.js';
import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import type { ChargerRegistry } from '../../bsp/access/charger-registry.js';
import { sessionsAt } from '../../bsp/pool/charger.js';
import type { Pool } from '../../bsp/pool/pool.js';

/** A bar is renewed halfway, and so outlasts a short outage of the ledger, but not a gateway that has left the market. */
const BAR_MS = 24 * HOUR_MS;
const SEARCH_EVERY_MS = MINUTE_MS;

type Driver = MemberView['drivers'][number];

const isCovered = ({ account, reserveCents }: Driver): boolean =>
  account.balanceMicrocents >= reserveCents * MICROCENTS_PER_CENT;

/** Those whose reservation has been drawn on, and whose deposit can make it whole again. */
export function reservationsDue({ drivers }: MemberView): string[] {
  return drivers
    .filter((driver) => !driver.isRemoved && isCovered(driver))
    .filter(({ account, reserveCents }) => account.escrowMicrocents < reserveCents * MICROCENTS_PER_CENT)
    .map(({ name }) => name);
}

/**
 * Lets a prepaid driver's charger start a session only while money is reserved for it. That is settled beforehand, so no
 * driver waits for the ledger, and a session that runs is never stopped.
 */
export class PrepaidChargers {
  private chargerIds: string[] = [];
  private searched = { atMs: Number.NEGATIVE_INFINITY, names: '' };

  constructor(
    private readonly registry: ChargerRegistry,
    private readonly pool: Pool,
    private readonly areas: readonly (string | null)[],
  ) {}

  tend({ drivers }: MemberView, nowMs: number): void {
    const prepaid = new Map(drivers.filter(({ isRemoved }) => !isRemoved).map((driver) => [driver.name, driver]));
    const names = `${[...prepaid.keys()]}/${drivers.length}/${this.registry.count()}`;
    if (
      drivers.length > 0 &&
      (names !== this.searched.names || Math.abs(nowMs - this.searched.atMs) >= SEARCH_EVERY_MS)
    ) {
      this.search(prepaid);
      this.searched = { atMs: nowMs, names };
    }
    for (const id of this.chargerIds) {
      const registered = this.registry.get(id);
      if (registered === undefined) continue;
      const charger = this.pool.charger(id);
      const isBilledHere = registered.upstream === null && !charger.traits.isRelayed;
      const driver =
        isBilledHere && this.areas.includes(registered.area) ? prepaid.get(registered.driver ?? '') : undefined;
      const isInUse = [...sessionsAt(charger)].some(({ isRefused }) => !isRefused);
      const lacksCredit = driver !== undefined && !(isCovered(driver) && driver.account.escrowMicrocents > 0);
      const { barredUntilMs = 0 } = registered;
      if (!lacksCredit || isInUse) {
        if (barredUntilMs > 0) this.registry.bar(id, undefined);
      } else if (barredUntilMs < nowMs + BAR_MS / 2) {
        this.registry.bar(id, nowMs + BAR_MS);
        if (!isCovered(driver))
          this.pool.report(charger, `starts no session until ${driver.name} has paid in more`, nowMs);
      }
    }
  }

  private search(prepaid: ReadonlyMap<string, Driver>): void {
    const all = this.registry.idsAfter('', Number.MAX_SAFE_INTEGER).flatMap((id) => this.registry.get(id) ?? []);
    const found = all.filter(({ driver, barredUntilMs }) => prepaid.has(driver ?? '') || barredUntilMs !== undefined);
    this.chargerIds = found.map(({ id }) => id);
  }
}
