/** A real charger sends a few messages a minute, and some dozens a second when it replays an outage. */
export const MESSAGES_PER_SECOND = 100;
export const MESSAGE_BURST = 3_000;
/** A large frame costs as much as one message for every this many characters. */
const CHARS_PER_MESSAGE = 4_096;

/** A token bucket for one charger's frames. */
export class RateLimit {
  private tokens = MESSAGE_BURST;
  private atMs = 0;

  allows(frameChars: number, nowMs: number): boolean {
    this.tokens = Math.min(MESSAGE_BURST, this.tokens + (Math.max(0, nowMs - this.atMs) * MESSAGES_PER_SECOND) / 1_000);
    this.atMs = nowMs;
    const cost = Math.max(1, frameChars / CHARS_PER_MESSAGE);
    if (this.tokens < cost) return false;
    this.tokens -= cost;
    return true;
  }
}
