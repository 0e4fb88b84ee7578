import type { ChargerRegistry } from '../access/charger-registry.js';
import { underConsent } from '../access/consent.js';
import { departureAt, nextDeparture, type StandingWish } from '../access/standing-wish.js';
import { isDischarge } from '../control/steps.js';
import type { Pool } from './pool.js';
import type { Session } from './session.js';
import { type Wish, wishUnder } from './wish.js';

interface StandingWishDeps {
  readonly registry: ChargerRegistry;
  readonly pool: Pool;
  /** Runs the control step now. */
  readonly wake: () => void;
}

/** Brings the standing wishes and the owners' export limits to the cars that are plugged in. */
export class StandingWishes {
  constructor(private readonly deps: StandingWishDeps) {}

  /** Those made by any process since the last call. A wish that a driver gave for one stay stands. */
  applyChanges(nowMs: number): void {
    const { registry, pool, wake } = this.deps;
    let holdsLimit = false;
    try {
      registry.takeWishChanges((ids) => {
        const chargerIds = new Set(ids);
        for (const session of pool.sessions.values()) {
          const { wish, isStanding } = session.promised;
          if (!chargerIds.has(session.chargerId)) continue;
          pool.readExportLimit(pool.charger(session.chargerId));
          pool.intake.unsettle(session);
          pool.trials.consider(session);
          holdsLimit ||= isDischarge(session.commanded.limit?.level);
          if (wish === null || isStanding) holdsLimit = this.apply(session, nowMs) || holdsLimit;
        }
      });
    } finally {
      if (holdsLimit) wake();
    }
  }

  /** Drops the wish that the driver gave for this stay. */
  restore(session: Session, nowMs: number): void {
    if (this.apply(session, nowMs)) this.deps.wake();
  }

  /** Whether the session holds a limit that may have to change. */
  private apply(session: Session, nowMs: number): boolean {
    const { registry, pool } = this.deps;
    pool.intake.catchUp(session);
    const wish = wishOf(registry.get(session.chargerId)?.standingWish ?? null, session, nowMs);
    if (wish === null) return false;
    pool.setWish(session, wish, nowMs, true);
    pool.intake.reassess(session, nowMs);
    return session.commanded.limit !== null;
  }
}

/** Null where the session stays as it is. */
function wishOf(standing: StandingWish | null, { promised, observed }: Session, nowMs: number): Wish | null {
  const { wish, isStanding } = promised;
  if (standing === null) return wish && { ...underConsent(wish, null), permission: false };
  const { needs, surelyChargedWh } = observed;
  const earlier = isStanding ? wish : null;
  // A car that has outstayed an unchanged departure must not be made to wait for the next.
  const outstayed = earlier?.permission && earlier.departureMs <= nowMs && departureAt(standing, earlier.departureMs);
  const usual = outstayed || nextDeparture(standing, nowMs);
  // An earlier wish holds the vehicle's need already. Without one, it counts from now, which errs on the driver's side.
  const energyWh =
    needs?.energyWh === undefined
      ? usual.energyWh
      : (earlier?.energyWh ?? Math.max(0, Math.round(surelyChargedWh) + needs.energyWh));
  return wishUnder(standing, { departureMs: needs?.departureMs ?? usual.departureMs, energyWh });
}
