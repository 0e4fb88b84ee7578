import { presentRoomW } from '../planning/forecast.js';
import { statusOf } from '../pool/status.js';
import type { ApiDeps } from './route-deps.js';
import type { StatusView } from './schemas.js';

export function statusView(deps: ApiDeps): StatusView {
  const { pool, alarms, jobs, rulebookAt, clock } = deps;
  const nowMs = clock.nowMs();
  const members = pool.members(nowMs, nowMs, rulebookAt(nowMs).staleMs);
  const { upW: roomUpW, downW: roomDownW, dischargeW: roomDischargeW } = presentRoomW(members.active);
  const byStatus = { 1: 0, 2: 0, 3: 0, 4: 0 };
  for (const { session } of members.all) byStatus[statusOf(session, nowMs) ?? 4] += 1;
  const state = alarms.check();
  return {
    ...state,
    pool: { ...state.pool, roomUpW, roomDownW, roomDischargeW, byStatus },
    jobs: jobs.report(),
    alarms: alarms.log.standing(),
  };
}
