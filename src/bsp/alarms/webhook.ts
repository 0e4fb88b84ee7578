import { unescape as unescapeUrl } from 'node:querystring';
import { codeOf, messageOf } from '../../runtime/errors.js';
import type { Alarm, Cause } from './alarm.js';
import type { AlarmEvent, AlarmLog } from './alarm-log.js';

const TIMEOUT_MS = 10_000;
const MOST_A_TURN = 10;

/** Posts each alarm as it is raised and as it clears, until the receiver has taken it. */
export class Webhook {
  /** It never holds the address, which is often the receiver's only secret. */
  private fault: string | null = null;
  private readonly url: URL;
  private readonly headers: Record<string, string> = { 'content-type': 'application/json' };
  private readonly stopper = new AbortController();

  constructor(
    url: string,
    private readonly bsp: string,
    private readonly log: AlarmLog,
  ) {
    this.url = new URL(url);
    const { username, password } = this.url;
    if (username || password)
      this.headers.authorization = `Basic ${Buffer.from(unescapeUrl(`${username}:${password}`)).toString('base64')}`;
    Object.assign(this.url, { username: '', password: '' });
  }

  /** A job's turn, which an absent receiver does not fail. */
  async tend(): Promise<void> {
    for (let sent = 0; sent < MOST_A_TURN; sent++) {
      const news = this.log.nextUntold();
      if (news === null) return;
      this.fault = await this.post(news.event, news.alarm);
      if (this.fault !== null || this.stopper.signal.aborted) return;
      news.told();
    }
  }

  causes(): Cause[] {
    if (this.fault === null) return [];
    const what = `Alarms do not reach the webhook: ${this.fault}.`;
    return [{ id: 'webhook', severity: 'warning', what, todo: 'Check its address. They are kept, and sent again.' }];
  }

  stop(): void {
    this.stopper.abort();
  }

  /** Gives the fault, or null. */
  private async post(event: AlarmEvent, alarm: Alarm): Promise<string | null> {
    const { url, headers, bsp } = this;
    const body = JSON.stringify({ version: 1, event, bsp, text: chatText(event, bsp, alarm), alarm });
    const limit = new AbortController();
    const [abort, timer] = [(): void => limit.abort(), setTimeout(() => limit.abort(), TIMEOUT_MS)];
    this.stopper.signal.addEventListener('abort', abort);
    try {
      const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal: limit.signal });
      await response.body?.cancel();
      return response.ok ? null : `it answered ${response.status}`;
    } catch (error) {
      if (limit.signal.aborted) return `no answer within ${TIMEOUT_MS / 1_000} s`;
      const { cause = error } = error as Error;
      return codeOf(cause) ?? messageOf(cause);
    } finally {
      clearTimeout(timer);
      this.stopper.signal.removeEventListener('abort', abort);
    }
  }
}

/** Chat services show this field, and take what stands in angle brackets for a link or a call to everyone. */
function chatText(event: AlarmEvent, bsp: string, { severity, what, todo }: Alarm): string {
  const text = event === 'raised' ? `${bsp}, ${severity}: ${what} ${todo}` : `${bsp}, cleared: ${what}`;
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
