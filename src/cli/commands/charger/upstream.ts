import type { ChargerDetails } from '../../../bsp/access/charger-registry.js';
import type { UpstreamReport } from '../../../bsp/access/upstream-state.js';
import { hostOf, isEncrypted } from '../../../bsp/access/upstream-url.js';
import { dateAndTime } from '../../../report/format.js';

const STATE_WORDS: Readonly<Record<UpstreamReport['state'], string>> = {
  connected: 'connected',
  unbooted: 'waiting for it to accept the boot',
  away: 'away',
  refusing: 'refusing',
  idle: 'not dialled while the charger is offline',
};

export function upstreamStatusText({ state, reason, sinceMs }: UpstreamReport): string {
  const since = state === 'idle' ? '' : ` since ${dateAndTime(sinceMs)}`;
  return `${STATE_WORDS[state]}${since}${reason ? `: ${reason}` : ''}`;
}

/** What the operator must know on giving a charger an upstream. */
export function upstreamNotes(id: string, { upstream, securityProfile }: Partial<ChargerDetails>): string[] {
  if (!upstream) return [];
  const { username, pathname, search } = new URL(upstream);
  const holdsId = [id, encodeURIComponent(id)].some((form) => (pathname + search).includes(form));
  return [
    `The back office ${hostOf(upstream)} authorises and bills its sessions.`,
    !username &&
      !holdsId &&
      `That address does not hold ${id}, and nothing is appended. Most back offices need the id at its end.`,
    !isEncrypted(upstream) && "With ws:// the charger's password and its drivers' tags travel there unencrypted.",
    securityProfile === 3 &&
      "The charger's certificate cannot be passed on. The back office is shown gateway.ocpp.upstream.certificate instead.",
  ].filter((note) => typeof note === 'string');
}
