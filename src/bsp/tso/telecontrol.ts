import type { z } from 'zod';
import type { Trace } from '../../iec104/trace.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import { BspSignals, type PoolState, signalsStatusSchema } from '../../market/iec104/bsp-signals.js';
import type { Iec104Settings } from '../../market/iec104/settings.js';
import type { Clock } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import type { Logger } from '../../runtime/logger.js';
import type { Balancer } from '../balancer.js';
import { presentRoomW } from '../planning/forecast.js';
import type { Pool } from '../pool/pool.js';
import type { GatewaySettings } from '../settings.js';
import { Clamp, excessSchema } from './clamp.js';

export interface Iec104Options {
  readonly settings: Iec104Settings;
  readonly trace?: Trace;
}

export const iec104StatusSchema = signalsStatusSchema.extend({
  clamped: excessSchema.nullable().describe('The last setpoint beyond the bids, for a minute'),
});
export type Iec104Status = z.output<typeof iec104StatusSchema>;

interface TelecontrolDeps {
  readonly settings: GatewaySettings;
  readonly database: Database;
  readonly pool: Pool;
  /** It is made after its channel. */
  readonly balancer: () => Balancer;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
  readonly logger: Logger;
}

export interface Telecontrol {
  readonly signals: BspSignals;
  readonly clamp: Clamp;
  status(): Iec104Status;
}

/** The IEC 104 half of the link, with what it must know of the bids and the pool. */
export function telecontrolOf(options: Iec104Options, deps: TelecontrolDeps): Telecontrol {
  const { settings, balancer, rulebookAt, clock, logger } = deps;
  const signals = new BspSignals({
    ...options,
    sampleMsAt: (tMs) => rulebookAt(tMs).sampleMs,
    holdMs: 1_000 * settings.silenceHoldS,
    poolState: () => poolStateOf(deps),
    clock,
    logger,
  });
  const clamp = new Clamp((askedW, tMs) => balancer().follower.coveredW(askedW, tMs, rulebookAt(tMs)), clock, logger);
  return { signals, clamp, status: () => ({ ...signals.status(), clamped: clamp.recentExcess }) };
}

function poolStateOf({ database, pool, balancer, rulebookAt, clock }: TelecontrolDeps): PoolState {
  const { isReleased, lastMeasurement } = balancer();
  const nowMs = clock.nowMs();
  const { upW, downW } = presentRoomW(pool.members(nowMs, nowMs, rulebookAt(nowMs).staleMs).active);
  const isReady = !isReleased && database.fault === null && (lastMeasurement?.poolW ?? null) !== null;
  return { roomUpW: upW, roomDownW: downW, isReady };
}
