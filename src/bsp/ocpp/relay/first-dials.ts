import type { Socket } from 'node:net';
import type { Clock } from '../../../runtime/clock.js';
import { between, type Random } from '../../../runtime/random.js';
import type { OcppSettings } from '../../settings.js';
import { DialError, Dialler, type Target } from './dialler.js';
import type { RelayMemory } from './memory.js';
import type { Dialled } from './relay.js';

/** With its wait for a turn. Chargers give a handshake about half a minute. */
const DIAL_TIMEOUT_MS = 20_000;
/** After this many failures in a row, a charger that redials eagerly is turned away without asking its back office. */
const FREE_FAILURES = 3;
const [FIRST_REST_MS, LONGEST_REST_MS] = [1_000, 30_000];
const UNAVAILABLE = 503;

/** Dials a back office while its charger waits to be let in. */
export class FirstDials {
  private readonly dialler: Dialler;
  private readonly dialling = new Map<string, AbortController>();
  private readonly failures = new Map<string, { url: string; count: number; restsUntilMs: number; status: number }>();
  private isClosed = false;

  constructor(
    private readonly settings: OcppSettings['upstream'],
    private readonly clock: Clock,
    private readonly random: Random,
  ) {
    this.dialler = new Dialler(settings, clock);
  }

  /** One dial at a time for a charger, which also ends the loop where an upstream leads back to the gateway. */
  isDialling(chargerId: string): boolean {
    return this.dialling.has(chargerId);
  }

  /** Gives the HTTP status with which to turn the charger away, if it is not to be let in. */
  async dial(target: Target, memory: RelayMemory, chargerSocket: Socket): Promise<Dialled | number> {
    const { dialler, clock, random } = this;
    const { chargerId, url } = target;
    const known = this.failures.get(chargerId);
    const before = known?.url === url ? known : undefined;
    if (before && clock.nowMs() < before.restsUntilMs) return before.status;
    const dialling = new AbortController();
    const abort = (): void => dialling.abort();
    const timer = setTimeout(abort, DIAL_TIMEOUT_MS);
    chargerSocket.once('close', abort);
    this.dialling.set(chargerId, dialling);
    try {
      const socket = await dialler.dial(target, dialling.signal);
      this.failures.delete(chargerId);
      const graceMs = 1_000 * this.settings.graceS;
      return { socket, dialler, random, graceMs, target: { ...target, protocols: [socket.protocol] } };
    } catch (error) {
      if (!(error instanceof DialError)) throw error;
      const { message: reason, isRefusal, httpStatus = UNAVAILABLE } = error;
      const count = (before?.count ?? 0) + 1;
      const restMs =
        count < FREE_FAILURES ? 0 : Math.min(LONGEST_REST_MS, FIRST_REST_MS * 2 ** (count - FREE_FAILURES));
      // A charger goes back to its former password when the new one is refused.
      const status = [401, 403, 404].includes(httpStatus) ? httpStatus : UNAVAILABLE;
      this.failures.set(chargerId, {
        url,
        count,
        status,
        restsUntilMs: clock.nowMs() + between(random, restMs / 2, restMs),
      });
      if (!this.isClosed) memory.report({ url, state: isRefusal ? 'refusing' : 'away', reason });
      return status;
    } finally {
      clearTimeout(timer);
      chargerSocket.off('close', abort);
      this.dialling.delete(chargerId);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const dialling of this.dialling.values()) dialling.abort();
  }
}
