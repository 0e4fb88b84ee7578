import type { NoticeBoard, RulebookAt } from '../ledger/notice-board.js';
import type { Journal } from '../ledger/outbox.js';
import type { FolderStatus } from '../market/folder/folder-channel.js';
import type { LinkStatus } from '../market/mqtt-link.js';
import type { Clock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import type { ChargerRegistry } from './access/charger-registry.js';
import { type UpstreamReport, upstreamStateOf } from './access/upstream-state.js';
import type { StatusView } from './api/schemas.js';
import type { Balancer } from './balancer.js';
import type { Pool } from './pool/pool.js';
import { fitnessOf } from './pool/trials/track-record.js';
import type { RecorderHook } from './tso/recorder-hook.js';
import type { Telecontrol } from './tso/telecontrol.js';

export interface StateDeps {
  readonly bsp: string;
  readonly database: Database;
  readonly registry: ChargerRegistry;
  readonly pool: Pool;
  readonly balancer: Balancer;
  readonly journal: Journal;
  readonly board: NoticeBoard;
  readonly linkStatus: () => LinkStatus;
  readonly telecontrol: Telecontrol | null;
  readonly folderStatus: () => FolderStatus | undefined;
  readonly tsoRecorder: RecorderHook | null;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
}

/** The part of the status that takes no look at each vehicle. */
export interface GatewayState extends Omit<StatusView, 'pool' | 'alarms' | 'jobs'> {
  readonly pool: Pick<StatusView['pool'], 'poolW' | 'deltaW' | 'sessions' | 'commandsSent'>;
}

export interface RelayedCharger {
  readonly id: string;
  readonly status: UpstreamReport;
}

/** Those of whose back office the edge has told, and that are still registered. */
export function relayedChargers({ pool, registry }: StateDeps): RelayedCharger[] {
  const relayed: RelayedCharger[] = [];
  for (const charger of pool.chargers.values()) {
    const { id, upstream, protocol } = charger;
    if (upstream === null) continue;
    // One that is online is registered, which saves reading the register for most of a large fleet.
    const registeredUrl = protocol === null ? registry.get(id)?.upstream : upstream.url;
    const status = registeredUrl === undefined ? null : upstreamStateOf(registeredUrl, charger).upstreamStatus;
    if (status) relayed.push({ id, status });
  }
  return relayed;
}

export function stateOf(deps: StateDeps, relayed: readonly RelayedCharger[]): GatewayState {
  const { bsp, database, registry, pool, balancer, journal, board, linkStatus, rulebookAt, clock } = deps;
  const nowMs = clock.nowMs();
  const rulebook = rulebookAt(nowMs);
  const chargers = { registered: registry.count(), online: 0, unfit: 0, unknown: registry.strangers.all().length };
  for (const { protocol, record } of pool.chargers.values()) {
    if (protocol === null) continue;
    chargers.online += 1;
    if (fitnessOf(record, nowMs) === 'unfit') chargers.unfit += 1;
  }
  const upstreams = { connected: 0, unbooted: 0, away: 0, refusing: 0, idle: 0 };
  for (const { status } of relayed) upstreams[status.state] += 1;
  const { follower, lastMeasurement, lastPrices, commandsSent } = balancer;
  const [link, outbox] = [linkStatus(), journal.status()];
  const iec104 = deps.telecontrol?.status();
  const stale = link.refused.stale + follower.refused.stale;
  const refused = { ...link.refused, ...iec104?.refused, ...follower.refused, stale };
  return {
    bsp,
    nowMs,
    rulebook: rulebook.name,
    ispMs: rulebook.ispMs,
    released: balancer.isReleased,
    pool: {
      poolW: lastMeasurement?.poolW ?? null,
      deltaW: lastMeasurement?.deltaW ?? null,
      sessions: pool.sessions.size,
      commandsSent,
    },
    chargers,
    upstreams,
    tso: {
      ...link,
      refused,
      silent: follower.isTsoSilent(nowMs),
      setpointW: follower.setpointW,
      lastPrices,
      iec104,
      folder: deps.folderStatus(),
    },
    ledger: { ...outbox, fault: outbox.fault ?? board.fault, reconciling: balancer.isReconciling },
    recorder: deps.tsoRecorder?.status(),
    storageFault: database.fault,
    witnesses: balancer.witnesses.counts,
    restrictions: balancer.restrictions.all.filter(({ fromMs, untilMs }) => untilMs > Math.max(fromMs, nowMs)),
  };
}
