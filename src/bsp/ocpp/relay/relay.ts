import type WebSocket from 'ws';
import { messageOf } from '../../../runtime/errors.js';
import type { UpstreamStatus } from '../../edge.js';
import { BackOfficeCalls } from './back-office-calls.js';
import { ChargerCalls } from './charger-calls.js';
import { type Frame, frameOf } from './frames.js';
import type { Relayed } from './relayed.js';
import { Upstream, type UpstreamDeps } from './upstream.js';

/** A charger has sent what its queue held by then. */
const QUEUE_EMPTIES_MS = 30_000;
const BEGINS_ANSWER = /^\s*\[\s*[34]\s*,/;

/** A socket to the back office that has just opened, and the means to open another. */
export interface Dialled extends Pick<UpstreamDeps, 'dialler' | 'target' | 'random' | 'graceMs'> {
  readonly socket: WebSocket;
}

/** Stands between one charger's socket and its back office, which answers it. */
export class Relay {
  readonly url: string;
  private readonly upstream: Upstream;
  private readonly fromCharger: ChargerCalls;
  private readonly fromBackOffice: BackOfficeCalls;
  private readonly startedMs: number;
  private state: UpstreamStatus['state'] = 'idle';
  private isLeaving = false;

  constructor(
    private readonly relayed: Relayed,
    { socket, ...dialled }: Dialled,
  ) {
    const { station, link, nowMs } = relayed.requester;
    this.url = dialled.target.url;
    this.startedMs = nowMs();
    this.upstream = new Upstream({
      ...dialled,
      clock: station.deps.clock,
      trace: station.trace,
      pongTimeoutMs: link.callTimeoutMs,
      onFrame: (text) => this.guard(() => this.takeFromBackOffice(frameOf(text))),
      onAway: (reason, isRefusal) => {
        this.report(isRefusal ? 'refusing' : 'away', reason);
        this.fromBackOffice.lostUpstream();
        this.fromCharger.lostUpstream();
      },
      onBack: () => {
        this.reportConnected();
        this.fromCharger.sendWaiting();
      },
      onGone: () => this.leave(),
    });
    this.fromCharger = new ChargerCalls(relayed, this.upstream, () => this.leave());
    this.fromBackOffice = new BackOfficeCalls(relayed, this.upstream, (message) => this.fromCharger.expect(message));
    link.intercept((text) => {
      const act = this.claim(frameOf(text));
      return act && ((): void => this.guard(act));
    });
    this.reportConnected();
    this.upstream.adopt(socket);
  }

  get isIdle(): boolean {
    return this.fromCharger.isIdle;
  }

  upkeep(): void {
    const { station, nowMs } = this.relayed.requester;
    const { isIdle } = this;
    if (this.upstream.isOpen && this.fromCharger.isBackOfficeHung) this.upstream.lose('it answers no calls');
    this.upstream.checkAlive(!isIdle);
    this.fromCharger.keepHeartbeat();
    if (
      station.relay.record.owesMessages &&
      isIdle &&
      this.upstream.isOpen &&
      nowMs() - this.startedMs > QUEUE_EMPTIES_MS
    )
      station.relay.remember({ owesMessages: undefined });
  }

  /**
   * Leaves the charger as its back office set it, and closes its socket, so that its own queue keeps the bill. At our
   * interval that queue would fill up with meter values.
   */
  leave(): void {
    const { requester, queue } = this.relayed;
    const { station, link } = requester;
    if (this.isLeaving || !link.isOpen) return;
    this.isLeaving = true;
    this.fromBackOffice.lostUpstream();
    if (!this.upstream.isOpen) this.upstream.close();
    // A charger that waits for an answer may take no call meanwhile.
    const timer = setTimeout(() => link.drop(), link.callTimeoutMs);
    const run = async (): Promise<void> => {
      for (const connector of station.connectors.values())
        if (connector.steering.mayBeInForce) await requester.clearProfile(connector);
      await this.restoreInterval();
      clearTimeout(timer);
      link.drop();
    };
    queue.put('leave', { rank: 'upstream', run });
  }

  /** The charger's socket has ended. */
  end(): void {
    this.upstream.close();
    this.fromBackOffice.lostCharger();
    if (this.fromCharger.abandon()) this.relayed.requester.station.relay.remember({ owesMessages: true });
    if (this.state === 'connected' || this.state === 'unbooted') this.report('idle', null);
  }

  /** Only the answers to the gateway's own calls are left to the library. */
  private claim(frame: Frame): (() => void) | null {
    if (frame.kind === 'call') return () => this.fromCharger.take(frame, this.isLeaving);
    if (frame.kind === 'answer')
      return this.fromBackOffice.awaits(frame) ? () => this.fromBackOffice.answered(frame) : null;
    if (BEGINS_ANSWER.test(frame.text) && !this.fromBackOffice.hasOpenCalls) return null;
    // Some chargers send empty frames as a sign of life.
    return () => frame.text !== '' && this.upstream.send(frame.text);
  }

  private takeFromBackOffice(frame: Frame): void {
    if (frame.kind === 'other') this.relayed.requester.link.write(frame.text);
    else if (frame.kind === 'call') {
      if (!this.isLeaving) this.fromBackOffice.take(frame);
    } else {
      this.fromCharger.answered(frame);
      this.reportConnected();
    }
  }

  /** A frame that we trip over is sent again over the next socket, if it matters. */
  private guard(act: () => void): void {
    try {
      act();
    } catch (error) {
      const { logger, requester } = this.relayed;
      logger.error({ chargerId: requester.station.chargerId, fault: messageOf(error) }, 'could not relay a frame');
      this.leave();
    }
  }

  private async restoreInterval(): Promise<void> {
    const { station, dialect, link } = this.relayed.requester;
    const { theirs, ours } = station.relay.record.settings?.intervalS ?? {};
    if (ours === undefined || theirs === undefined || ours === theirs) return;
    // It would come into force only after some later reboot, and then stay until yet another.
    if ((await dialect.writeSetting(link.call, 'intervalS', theirs)) === 'reboot-required')
      await dialect.writeSetting(link.call, 'intervalS', ours);
  }

  private reportConnected(): void {
    const state = this.relayed.requester.station.relay.record.isBootRefused ? 'unbooted' : 'connected';
    if (state !== this.state && this.relayed.requester.link.isOpen) this.report(state, null);
  }

  private report(state: UpstreamStatus['state'], reason: string | null): void {
    this.state = state;
    this.relayed.requester.station.relay.report({ url: this.url, state, reason });
  }
}
