import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import WebSocket from 'ws';
import type { Clock } from '../../../runtime/clock.js';
import { messageOf } from '../../../runtime/errors.js';
import { readAuthorities, readCertificate } from '../../../runtime/tls.js';
import type { OcppSettings } from '../../settings.js';

/** A stop on 1.6 may hold every sample of its transaction, and we have made those many. */
export const MAX_RELAYED_FRAME_BYTES = 8 * 1024 * 1024;
/** To one back office, so that a fleet that redials at once reaches it in turns. */
const MOST_HANDSHAKES = 50;
/** The files are read again after this long, to take up a renewed certificate. */
const TLS_KEPT_MS = 60_000;
const MAX_REASON_CHARS = 200;

export interface Target {
  readonly url: string;
  readonly protocols: readonly string[];
  readonly chargerId: string;
  /** The charger's own. It is never stored. */
  readonly password: Buffer | undefined;
  /** The charger's own, since a firewall may go by it. */
  readonly userAgent: string | undefined;
}

export class DialError extends Error {
  constructor(
    reason: string,
    /** Trying again will not help until someone has changed something. */
    readonly isRefusal: boolean,
    readonly httpStatus?: number,
  ) {
    super(reason.slice(0, MAX_REASON_CHARS));
  }
}

/** Opens sockets to back offices. */
export class Dialler {
  private readonly turns = new Map<string, { running: number; waiting: Set<() => void> }>();
  private tls: { context: SecureContext; readMs: number } | null = null;

  constructor(
    private readonly settings: OcppSettings['upstream'],
    private readonly clock: Clock,
  ) {
    // A file that is wrong must stop the start, and not the first charger.
    if (settings.caFile !== null || settings.certificate !== null) this.secureContext();
  }

  /** The socket is paused, so that no frame comes before someone listens. Rejects with a `DialError`. */
  dial(target: Target, signal: AbortSignal): Promise<WebSocket> {
    const { origin } = new URL(target.url);
    const turns = this.turns.get(origin) ?? { running: 0, waiting: new Set() };
    this.turns.set(origin, turns);
    const dialled = new Promise<WebSocket>((resolve, reject) => {
      const passOn = (): void => {
        turns.running -= 1;
        const [next] = turns.waiting;
        if (next) next();
        else if (turns.running === 0) this.turns.delete(origin);
      };
      const start = (): void => {
        turns.waiting.delete(start);
        turns.running += 1;
        this.handshake(target, signal).then(resolve, reject).finally(passOn);
      };
      signal.addEventListener('abort', () => turns.waiting.delete(start) && reject(tooSlow()), { once: true });
      if (turns.running < MOST_HANDSHAKES) start();
      else turns.waiting.add(start);
    });
    return this.clock.track(dialled);
  }

  private handshake(
    { url, protocols, chargerId, password, userAgent }: Target,
    signal: AbortSignal,
  ): Promise<WebSocket> {
    return new Promise<WebSocket>((resolve, reject) => {
      const address = new URL(url);
      const login =
        password && Buffer.concat([Buffer.from(`${decodeURIComponent(address.username) || chargerId}:`), password]);
      address.username = '';
      const socket = new WebSocket(address, [...protocols], {
        headers: {
          ...(login && { authorization: `Basic ${login.toString('base64')}` }),
          ...(userAgent && { 'user-agent': userAgent }),
        },
        perMessageDeflate: false,
        maxPayload: MAX_RELAYED_FRAME_BYTES,
        // Said outright, since an environment variable could otherwise switch the check off.
        ...(address.protocol === 'wss:' && { rejectUnauthorized: true, secureContext: this.secureContext() }),
      });
      const fail = (error: unknown): void => {
        reject(error);
        socket.terminate();
      };
      const giveUp = (): void => fail(tooSlow());
      signal.addEventListener('abort', giveUp, { once: true });
      socket.on('error', reject);
      socket.once('unexpected-response', (_request, { statusCode = 0 }) => fail(refusalOf(statusCode)));
      socket.once('open', () => {
        signal.removeEventListener('abort', giveUp);
        socket.pause();
        resolve(socket);
      });
    }).catch((error) => Promise.reject(dialErrorOf(error)));
  }

  private secureContext(): SecureContext {
    const readMs = this.clock.elapsedMs();
    if (this.tls && readMs - this.tls.readMs < TLS_KEPT_MS) return this.tls.context;
    try {
      this.tls = { context: contextOf(this.settings), readMs };
    } catch (error) {
      // Only one of the two files may have been replaced yet.
      if (this.tls === null) throw error;
      this.tls.readMs = readMs;
    }
    return this.tls.context;
  }
}

function contextOf({ caFile, certificate }: OcppSettings['upstream']): SecureContext {
  const { cert, key } = certificate ? readCertificate(certificate) : {};
  const ca = caFile === null ? undefined : [...rootCertificates, readAuthorities(caFile)];
  return createSecureContext({ cert, key, ca, minVersion: 'TLSv1.2' });
}

function tooSlow(): DialError {
  return new DialError('it did not answer the dial in time', false);
}

function refusalOf(status: number): DialError {
  const hints: Readonly<Record<number, string>> = {
    401: "; it may not know the charger's password",
    403: "; it may not know the charger's password",
    404: '; the address must be the whole one, usually with the id at its end',
  };
  const isBusy = status >= 500 || status === 408 || status === 429;
  return new DialError(`it answered the dial with HTTP ${status}${hints[status] ?? ''}`, !isBusy, status);
}

function dialErrorOf(error: unknown): DialError {
  if (error instanceof DialError) return error;
  const { code = '' } = error as NodeJS.ErrnoException;
  const message = messageOf(error) || code;
  if (/subprotocol/i.test(message))
    return new DialError('it chose none of the OCPP versions that the charger offers', true);
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY|ERR_TLS|ERR_SSL|EPROTO/.test(code))
    return new DialError(`TLS failed: ${message}`, true);
  return new DialError(`it cannot be reached: ${message}`, false);
}
