import type { Cancel } from '../../runtime/clock.js';
import type { Host } from '../../runtime/service.js';
import type { ChargerRegistry } from '../access/charger-registry.js';
import { isUsualDeparture, nextDepartureMs, type StandingWish } from '../access/standing-wish.js';
import type { Pool } from './pool.js';
import type { Session } from './session.js';
import type { Wish } from './wish.js';

interface StandingWishParts extends Pick<Host, 'rounds'> {
  readonly registry: ChargerRegistry;
  readonly pool: Pool;
  /** Runs the control step now. */
  readonly wake: () => void;
}

/** Brings changes of the owners' standing wishes, whichever process made them, to the cars that are plugged in. */
export function followStandingWishes({ registry, pool, rounds, wake }: StandingWishParts): Cancel {
  const apply = (chargerIds: ReadonlySet<string>, nowMs: number): boolean => {
    let holdsLimit = false;
    for (const session of pool.sessions.values()) {
      if (!chargerIds.has(session.chargerId)) continue;
      pool.intake.catchUp(session);
      const wish = wishUnder(registry.get(session.chargerId)?.standingWish ?? null, session, nowMs);
      if (wish === null) continue;
      pool.setWish(session, wish, nowMs, true);
      pool.intake.reassess(session, nowMs);
      holdsLimit ||= session.commanded.limit !== null;
    }
    return holdsLimit;
  };
  return rounds('permissions', 2, (nowMs) => {
    let mustWake = false;
    try {
      registry.takeWishChanges((chargerIds) => {
        mustWake = apply(new Set(chargerIds), nowMs);
      });
    } finally {
      if (mustWake) wake();
    }
  });
}

/** Null where the session stays as it is. */
function wishUnder(standing: StandingWish | null, { promised, observed }: Session, nowMs: number): Wish | null {
  const { wish, isStanding } = promised;
  if (wish !== null && !isStanding) return null;
  if (standing === null) return wish && { ...wish, permission: false };
  const { needs, surelyChargedWh } = observed;
  // A car that has outstayed an unchanged departure must not be made to wait for the next.
  const usualMs =
    wish?.permission && isUsualDeparture(standing, wish.departureMs)
      ? wish.departureMs
      : nextDepartureMs(standing, nowMs);
  // A wish holds the vehicle's need already. Without one, the need counts from now, which errs on the driver's side.
  const energyWh =
    needs?.energyWh === undefined
      ? standing.energyWh
      : (wish?.energyWh ?? Math.round(surelyChargedWh) + needs.energyWh);
  return { mayPause: true, ...wish, permission: true, departureMs: needs?.departureMs ?? usualMs, energyWh };
}
