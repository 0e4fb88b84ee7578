import { MAX_SETPOINTS_PER_WINDOW } from '../../chaincode/contract/2-logging/setpoints.js';
import { type Rulebook, sampleTimesMs } from '../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../chaincode/rules/units.js';
import { unmeasuredSample } from '../../chaincode/rules/verifier.js';
import { type Activation, addSample, addSetpoint, judgeLatest, NO_ACTIVATION } from '../market/activation.js';
import { MAX_AGE_MS } from '../market/envelope.js';
import { isLoggedWindow } from '../market/logged-windows.js';
import type { Measurement, SetpointMessage } from '../market/messages.js';
import { WindowLog } from '../market/window-log.js';
import { Documents } from '../runtime/documents.js';
import type { BidLog } from './bid-log.js';
import { type Cover, coverOf } from './cover.js';
import type { RecorderDeps } from './log-deps.js';

interface Progress {
  activation: Activation;
  lastActivatedMs: number;
  /** The end of the last window that was closed. */
  untilMs: number;
  /** The setpoint that the ledger was last given. */
  logged: Cover & { readonly receivedW: number };
}

const KEY = 'progress';

/**
 * Logs each window's setpoints and measurements. A window in which the TSO was not heard, or that began before this
 * process did, is left out: the contract treats it as a gap in the TSO's log.
 */
export class DispatchLog {
  private readonly window = new WindowLog();
  private readonly stored: Documents<Progress>;
  private readonly progress: Progress;
  private readonly startedMs: number;
  /** Not yet in a closed window, oldest first. */
  private heard: SetpointMessage[] = [];
  /** The last one in a closed window. */
  private held: SetpointMessage | null = null;
  private openWindowMs: number;

  constructor(
    private readonly deps: RecorderDeps & { readonly holdMs: number },
    private readonly bids: BidLog,
    private readonly onActivated: (ispStartMs: number) => void,
  ) {
    this.stored = new Documents(deps.database, 'dispatch');
    this.progress = this.stored.get(KEY) ?? {
      activation: NO_ACTIVATION,
      lastActivatedMs: -1,
      untilMs: 0,
      logged: { receivedW: 0, coveredW: 0, ispStartMs: 0, own: null, bid: null },
    };
    this.startedMs = deps.clock.nowMs();
    this.openWindowMs = periodStartMs(this.startedMs, deps.rulebookAt(this.startedMs).windowMs);
  }

  noteSetpoint(message: SetpointMessage): void {
    const lastMs = (this.heard.at(-1) ?? this.held)?.tMs ?? -1;
    // The gateway does not follow these either.
    if (Math.abs(this.deps.clock.nowMs() - message.tMs) > MAX_AGE_MS || message.tMs <= lastMs) return;
    this.heard.push(message);
  }

  noteMeasurement(measurement: Measurement): void {
    const { rulebookAt, clock } = this.deps;
    this.window.noteMeasurement(measurement, rulebookAt(measurement.tMs), clock.nowMs());
  }

  onSample(tMs: number): void {
    const { database, rulebookAt } = this.deps;
    const rulebook = rulebookAt(tMs);
    const [endedMs, startMs] = [this.openWindowMs, periodStartMs(tMs, rulebook.windowMs)];
    if (startMs === endedMs) return;
    this.openWindowMs = startMs;
    // The clock was set back, and this window has not ended.
    if (startMs < endedMs) return;
    // After a long stop, the contract takes the bids of that time only before any later window.
    database.eventually(() => this.bids.finishBefore(periodStartMs(endedMs, rulebookAt(endedMs).ispMs)));
    database.eventually(() => {
      this.close(endedMs, rulebookAt(endedMs));
      this.bids.finishBefore(periodStartMs(tMs, rulebook.ispMs));
      this.stored.put(KEY, this.progress);
    });
  }

  private close(startMs: number, rulebook: Rulebook): void {
    const { bsp, journal } = this.deps;
    const { progress, bids } = this;
    const [ispStartMs, untilMs] = [periodStartMs(startMs, rulebook.ispMs), startMs + rulebook.windowMs];
    const steps = this.takeSteps(startMs, rulebook);
    const isPartial = startMs < this.startedMs && (bids.hasBid(ispStartMs) || progress.lastActivatedMs >= ispStartMs);
    if (steps.length === 0 || isPartial || startMs < progress.untilMs) {
      this.window.take(rulebook, startMs);
      return;
    }
    bids.fix(ispStartMs);
    // The contract carries the last setpoint into this window in any case, where other bids may have to cover it.
    if (startMs === progress.untilMs && steps[0]?.tMs !== startMs)
      steps.unshift({ tMs: startMs, setpointW: progress.logged.receivedW });
    const received = steps.flatMap((step, index) =>
      // After a gap, the first word is logged also if it is the old one.
      this.note(step, rulebook, index === 0 && startMs > progress.untilMs && step.setpointW !== 0),
    );
    for (const tMs of sampleTimesMs(rulebook, startMs)) {
      progress.activation = addSample(progress.activation, unmeasuredSample(tMs), rulebook);
      if (judgeLatest(progress.activation, rulebook) !== null) progress.lastActivatedMs = tMs;
    }
    progress.untilMs = untilMs;
    const window = this.window.take(rulebook, startMs);
    const isDue = isLoggedWindow(rulebook, startMs, (tMs) => bids.hasBid(tMs), progress.lastActivatedMs);
    if (!isDue && window.setpoints.length === 0) return;
    journal.add('logDispatch', { bsp, ...window, ...(received.length > 0 && { received }) });
    if (progress.lastActivatedMs >= ispStartMs) this.onActivated(ispStartMs);
  }

  /** The setpoint at the window's start, if it is known, and each change in the window. */
  private takeSteps(startMs: number, { windowMs, sampleMs }: Rulebook): SetpointMessage[] {
    const all = [...(this.held ? [this.held] : []), ...this.heard.filter(({ tMs }) => tMs < startMs + windowMs)];
    this.heard = this.heard.filter(({ tMs }) => tMs >= startMs + windowMs);
    this.held = all.at(-1) ?? null;
    const before = all.findLast(({ tMs }) => tMs <= startMs);
    const carried = before && startMs - before.tMs <= this.deps.holdMs ? [{ ...before, tMs: startMs }] : [];
    const changes = [...carried, ...all.filter(({ tMs }) => tMs > startMs)].filter(
      ({ setpointW, bidIds }, i, steps) =>
        setpointW !== steps[i - 1]?.setpointW || String(bidIds) !== String(steps[i - 1]?.bidIds),
    );
    if (changes.length <= MAX_SETPOINTS_PER_WINDOW) return changes;
    // More than the contract takes, so only those are kept that are in force at a sample.
    const sampleOf = (step?: SetpointMessage): number | undefined => step && Math.ceil(step.tMs / sampleMs);
    return changes.filter((step, i) => sampleOf(step) !== sampleOf(changes[i + 1]));
  }

  /** Gives the setpoint as it was received, if that was beyond the bids. */
  private note(
    { tMs, setpointW: receivedW, bidIds }: SetpointMessage,
    rulebook: Rulebook,
    isLoggedAnyway: boolean,
  ): [tMs: number, receivedW: number][] {
    const { progress, window } = this;
    const called = this.bids.called(periodStartMs(tMs, rulebook.ispMs), receivedW, bidIds);
    const offers = called.map(({ offer }) => offer);
    const before = progress.logged;
    progress.logged = { ...coverOf([tMs, receivedW], offers, before, rulebook), receivedW };
    const { coveredW, bid } = progress.logged;
    for (const one of called) window.noteUse(one);
    progress.activation = addSetpoint(progress.activation, { tMs, setpointW: coveredW, bid });
    if (!isLoggedAnyway && receivedW === before.receivedW && coveredW === before.coveredW) return [];
    window.noteChange(tMs, coveredW);
    return receivedW === coveredW ? [] : [[tMs, receivedW]];
  }
}
