import { z } from 'zod';
import type { BspChannel, SetpointMessage } from '../../market/messages.js';
import type { Clock } from '../../runtime/clock.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';

/** So that a short excess is still there when the alarms are next looked at. */
const SHOWN_MS = 60_000;

export const excessSchema = z.object({ tMs: z.number(), askedW: z.number(), coveredW: z.number() });
export type Excess = z.output<typeof excessSchema>;

/** For a TSO that does not keep within the bids: the pool follows it as far as they go. */
export class Clamp {
  private last: Excess | null = null;
  private readonly throttle: LogThrottle;

  constructor(
    private readonly coveredW: (setpointW: number, tMs: number) => number,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.throttle = new LogThrottle(clock);
  }

  get recentExcess(): Excess | null {
    return this.last && Math.abs(this.clock.nowMs() - this.last.tMs) <= SHOWN_MS ? this.last : null;
  }

  around(channel: BspChannel): BspChannel {
    return {
      send: (kind, message) => channel.send(kind, message),
      listen: (handlers) => channel.listen({ ...handlers, setpoint: (asked) => handlers.setpoint(this.cover(asked)) }),
    };
  }

  private cover(message: SetpointMessage): SetpointMessage {
    const { tMs, setpointW: askedW } = message;
    const coveredW = this.coveredW(askedW, tMs);
    if (coveredW === askedW) return message;
    this.last = { tMs, askedW, coveredW };
    if (this.throttle.allows('clamp')) this.logger.warn(this.last, 'clamped a setpoint to the bids');
    return { ...message, setpointW: coveredW };
  }
}
