import type { Cancel } from '../../runtime/clock.js';
import type { Station } from './station.js';

/** Some chargers drop the socket when asked anything right after their boot. */
const AFTER_SPEAKING_MS = 2_000;
/** A charger that merely redials may say nothing until it is asked. */
const SILENCE_MS = 10_000;
const LONGEST_WAIT_MS = 120_000;

/** Tells when a charger may be called on a new socket: once it has spoken, and booted if it is known to do so late. */
export class Readiness {
  private readonly dialledMs: number;
  private bootedMs: number | null = null;
  private isWaitingForWord = true;
  private hasAnswered = false;
  private cancel: Cancel = () => {};

  /** `onReady` is called again after each boot. */
  constructor(
    private readonly station: Station,
    private readonly onReady: () => void,
  ) {
    this.dialledMs = station.deps.clock.nowMs();
    this.readyAt(Math.max(this.dialledMs + SILENCE_MS, this.lateBootMs()));
  }

  heard(isBoot: boolean): void {
    if (!this.isWaitingForWord && !isBoot) return;
    const nowMs = this.station.deps.clock.nowMs();
    if (isBoot) this.bootedMs = nowMs;
    this.readyAt(Math.max(nowMs + AFTER_SPEAKING_MS, isBoot ? 0 : this.lateBootMs()));
    this.isWaitingForWord = false;
  }

  answered(): void {
    this.hasAnswered = true;
  }

  /** Whether a call went unanswered because it came before the boot. The next socket then waits longer. */
  wasTooSoon(askedMs: number, isLinkOpen: boolean): boolean {
    const { station, bootedMs, dialledMs } = this;
    if (this.hasAnswered || (bootedMs === null ? isLinkOpen : bootedMs <= askedMs)) return false;
    const waitMs =
      bootedMs === null ? 2 * (askedMs - dialledMs) + SILENCE_MS : bootedMs - dialledMs + AFTER_SPEAKING_MS;
    if (waitMs > LONGEST_WAIT_MS) return false;
    station.learn({ bootsWithinMs: waitMs });
    return true;
  }

  stop(): void {
    this.cancel();
  }

  private lateBootMs(): number {
    return this.dialledMs + (this.station.findings.bootsWithinMs ?? 0);
  }

  private readyAt(tMs: number): void {
    this.cancel();
    this.cancel = this.station.deps.clock.at(tMs, () => {
      this.isWaitingForWord = false;
      this.onReady();
    });
  }
}
