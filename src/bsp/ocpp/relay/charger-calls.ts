import { messageOf } from '../../../runtime/errors.js';
import { answerIn } from '../answer.js';
import { type Fields, integerOf } from '../lenient.js';
import { type AnswerFrame, type CallFrame, callText, OpenCalls, resultText } from './frames.js';
import type { Relayed, Trigger } from './relayed.js';
import { showTheirs, thinnedGapMs } from './settings.js';
import { kindOfValues, Thinning } from './thinning.js';
import type { Upstream } from './upstream.js';

/** A charger has one call open. More are those that it has given up on. */
const MOST_CALLS = 16;
/** Until the back office has named its own. */
const USUAL_HEARTBEAT_S = 300;
/** A charger's call waits no longer behind a heartbeat of ours. */
const OWN_HEARTBEAT_WAIT_MS = 5_000;
/** A charger waits no longer for an answer. */
const GIVEN_UP_MS = 60_000;
/** A back office may overlook one call, or two. */
const UNANSWERED_TO_GIVE_UP = 3;
const OWN_ID = 'relay-heartbeat';
const BILLING_ACTIONS = ['StartTransaction', 'StopTransaction', 'MeterValues', 'TransactionEvent'];

/** The charger's calls on their way to the back office, and its answers on their way back. */
export class ChargerCalls {
  private readonly open = new OpenCalls<CallFrame>(MOST_CALLS);
  /** For the back office to be dialled, or to answer a heartbeat of ours. */
  private waiting: CallFrame[] = [];
  private readonly thinning = new Thinning();
  /** The newest that went to the back office, until it is answered or the charger goes on without. */
  private awaited: CallFrame | null = null;
  private isHeartbeatExpected = false;
  private sentMs: number;
  /** The calls that have gone out since the back office last answered one. */
  private readonly unanswered = { count: 0, sinceMs: 0 };
  private hasKeptCalls = false;
  private isOwing = false;
  private endOwnHeartbeat: (() => void) | null = null;

  constructor(
    private readonly relayed: Relayed,
    private readonly upstream: Upstream,
    /** Ends the charger's socket, so that the charger keeps what went unanswered. */
    private readonly leave: () => void,
  ) {
    this.sentMs = relayed.requester.nowMs();
  }

  get isIdle(): boolean {
    const isAwaiting = this.awaited !== null && this.relayed.requester.nowMs() - this.sentMs < GIVEN_UP_MS;
    return !isAwaiting && this.waiting.length === 0;
  }

  /** Its socket may well be alive. The charger would try each message a few times, and then drop it. */
  get isBackOfficeHung(): boolean {
    const { count, sinceMs } = this.unanswered;
    return count >= UNANSWERED_TO_GIVE_UP && this.relayed.requester.nowMs() - sinceMs >= GIVEN_UP_MS;
  }

  /** `isLast`: the socket is about to be closed, so the call stays with the charger. */
  take(call: CallFrame, isLast: boolean): void {
    const { dialect } = this.relayed.requester;
    this.awaited = null;
    if (call.action === 'BootNotification') this.relayed.awaitBoot();
    if (!dialect.needsAnswer(call.action, call.params)) this.observe(call, {});
    if (isLast) this.isOwing ||= isBilling(call);
    else if (this.isOurDoing(call) || (!this.upstream.isOpen && isExpendable(call))) this.answerOurselves(call);
    else if (this.upstream.isOpen && this.endOwnHeartbeat === null) this.send(call);
    else if (this.waiting.push(call) > MOST_CALLS) this.leave();
    else if (!this.upstream.isOpen) this.upstream.insist();
  }

  /** Also an answer to a call that we have forgotten, or could not read, goes to the charger. */
  answered({ id, text, payload }: AnswerFrame): void {
    const { dialect, link, station } = this.relayed.requester;
    this.unanswered.count = 0;
    if (String(id).startsWith(OWN_ID)) {
      this.endOwnHeartbeat?.();
      return;
    }
    const call = this.open.take(id);
    if (call === this.awaited) this.awaited = null;
    if (call?.action === 'BootNotification') {
      const isAccepted = answerIn(payload?.status) === 'accepted';
      const heartbeatS = (isAccepted && integerOf(payload?.interval)) || station.relay.record.heartbeatS;
      station.relay.remember({ isBootRefused: !isAccepted || undefined, heartbeatS });
    }
    if (call && dialect.needsAnswer(call.action, call.params)) this.observe(call, payload ?? {});
    link.write(text);
  }

  /** The back office has asked for this message, so the next one is its own. */
  expect(message: Trigger): void {
    if (message === 'Heartbeat') this.isHeartbeatExpected = true;
    else this.thinning.expect(this.relayed.requester.nowMs());
  }

  /** Whether an open call arrived is unknown, and only the charger may send it again. */
  lostUpstream(): void {
    const open = this.open.takeAll();
    this.awaited = null;
    this.unanswered.count = 0;
    this.isOwing ||= open.some(isBilling);
    if (open.every(isExpendable)) for (const call of open) this.answerOurselves(call);
    else this.leave();
    this.endOwnHeartbeat?.();
  }

  sendWaiting(): void {
    if (this.waiting.length > 0 && !this.upstream.isOpen) this.upstream.insist();
    else for (const call of this.waiting.splice(0)) this.send(call);
  }

  /** Whether a message of a transaction has gone unanswered. No call is sent or answered after this. */
  abandon(): boolean {
    const unanswered = [...this.open.takeAll(), ...this.waiting.splice(0)];
    this.endOwnHeartbeat?.();
    return this.isOwing || unanswered.some(isBilling);
  }

  /**
   * A charger sends no heartbeat while other calls are answered. If those stay with us, the back office would hear
   * nothing, and take the charger for offline.
   */
  keepHeartbeat(): void {
    const { station, nowMs } = this.relayed.requester;
    const dueMs = this.sentMs + 900 * (station.relay.record.heartbeatS ?? USUAL_HEARTBEAT_S);
    if (!this.hasKeptCalls || nowMs() < dueMs || !this.isIdle || !this.upstream.isOpen || this.endOwnHeartbeat) return;
    const answered = new Promise<void>((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.endOwnHeartbeat = null;
        this.sendWaiting();
        resolve();
      };
      const timer = setTimeout(end, OWN_HEARTBEAT_WAIT_MS);
      this.endOwnHeartbeat = end;
    });
    this.write(callText(`${OWN_ID}-${nowMs()}`, 'Heartbeat', {}));
    void station.deps.clock.track(answered);
  }

  /** Whether the charger sends this only because the gateway asked for it. */
  private isOurDoing({ action, params }: CallFrame): boolean {
    const { station, nowMs } = this.relayed.requester;
    if (action === 'ReportChargingProfiles') return station.relay.isOwnRequest(integerOf(params.requestId));
    if (action === 'Heartbeat') {
      const isTheirs = this.isHeartbeatExpected;
      this.isHeartbeatExpected = false;
      return this.relayed.takeTrigger(action) && !isTheirs;
    }
    if (action !== 'MeterValues') return false;
    const kind = kindOfValues(params);
    if (kind === 'kept') return false;
    if (kind === 'triggered') return this.relayed.takeTrigger(action) && !this.thinning.isExpected(nowMs());
    // From 2.0.1 on, the values of a transaction come in numbered events, of which none may be left out.
    const gapMs = params.connectorId === undefined ? null : thinnedGapMs(station.relay.record.settings);
    return gapMs !== null && !this.thinning.isDue(params, gapMs, nowMs());
  }

  private send(call: CallFrame): void {
    const { id, action, params, text } = call;
    const { settings } = this.relayed.requester.station.relay.record;
    this.open.add(id, call);
    this.awaited = call;
    this.write(action === 'NotifyReport' && showTheirs(settings, params) ? callText(id, action, params) : text);
  }

  private write(text: string): void {
    this.sentMs = this.relayed.requester.nowMs();
    if (this.unanswered.count++ === 0) this.unanswered.sinceMs = this.sentMs;
    this.hasKeptCalls = false;
    this.upstream.send(text);
  }

  private answerOurselves({ id, action, params }: CallFrame): void {
    const { dialect, link, station } = this.relayed.requester;
    this.hasKeptCalls = true;
    link.write(resultText(id, dialect.answers[action]?.(station, params) ?? {}));
  }

  /** The bill is the back office's, so a message goes on also when we cannot store what it says. */
  private observe({ action, params }: CallFrame, answer: Fields): void {
    const { observe, logger, requester } = this.relayed;
    try {
      observe(action, params, answer);
    } catch (error) {
      const { chargerId } = requester.station;
      logger.error({ chargerId, action, fault: messageOf(error) }, 'could not learn from a relayed message');
    }
  }
}

/** What the back office can do without while it is away. */
function isExpendable({ action, params }: CallFrame): boolean {
  return action === 'Heartbeat' || (action === 'MeterValues' && kindOfValues(params) === 'periodic');
}

function isBilling(call: CallFrame): boolean {
  return BILLING_ACTIONS.includes(call.action) && !isExpendable(call);
}
