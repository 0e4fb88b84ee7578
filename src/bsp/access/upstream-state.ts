import { type Charger, sessionsAt } from '../pool/charger.js';

export type UpstreamReport = NonNullable<Charger['upstream']>;

export interface UpstreamState {
  /** A back office authorises and bills what happens at the charger now. */
  readonly relayed: boolean;
  readonly upstreamStatus: UpstreamReport | null;
  readonly upstreamChangeWaits: boolean;
}

/** Sets the edge's last report against the register, which may have changed since. */
export function upstreamStateOf(registeredUrl: string | null, charger: Charger): UpstreamState {
  const { upstream: report } = charger;
  const isOnline = charger.protocol !== null;
  const sessions = sessionsAt(charger);
  const wasRelayed = report !== null || (!isOnline && sessions.some(({ isRelayed }) => isRelayed));
  const isChanged = report ? report.url !== registeredUrl : wasRelayed !== (registeredUrl !== null);
  // One that is cut off may still owe its former back office the end of a bill.
  const upstreamChangeWaits = isChanged && (isOnline || sessions.length > 0 || isCutOff(report));
  const current = isChanged && !upstreamChangeWaits ? null : report;
  // An edge that dies does not report the links that it takes with it.
  const isLost = !isOnline && (current?.state === 'connected' || current?.state === 'unbooted');
  return {
    relayed: upstreamChangeWaits ? wasRelayed : registeredUrl !== null,
    upstreamStatus: current && isLost ? { ...current, state: 'idle' } : current,
    upstreamChangeWaits,
  };
}

export function isCutOff(status: UpstreamReport | null): boolean {
  return status?.state === 'away' || status?.state === 'refusing';
}

export function askTheBackOffice(id: string, action: 'start' | 'stop'): string {
  return `${id} has a back office, which authorises and bills its sessions; ${action} the charge from there`;
}
