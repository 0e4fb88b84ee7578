import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Cancel } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import type { Host } from '../../runtime/service.js';
import { forgetTransactionsBefore } from '../ocpp/transactions.js';
import type { History } from '../planning/history.js';
import { PastSessions } from '../pool/past-sessions.js';
import type { Earnings } from '../recording/earnings.js';
import { forgetSessionsBefore, leastAssetKept } from '../recording/ended-sessions.js';
import type { SessionLog } from '../recording/session-log.js';
import type { GatewaySettings } from '../settings.js';

interface UpkeepDeps extends Host {
  readonly database: Database;
  readonly settings: GatewaySettings;
  readonly history?: History;
  readonly earnings?: Earnings;
  readonly sessionLog?: SessionLog;
}

/** Deletes what has outlived its retention, once an hour. */
export function addUpkeep({ database, settings, history, earnings, sessionLog, rounds }: UpkeepDeps): Cancel {
  let lastMs = 0;
  return rounds('upkeep', 30, (nowMs) => {
    if (Math.abs(nowMs - lastMs) < HOUR_MS) return;
    forgetTransactionsBefore(database, nowMs - settings.keepDays * DAY_MS);
    const forgotten = forgetSessionsBefore(database, nowMs - settings.keepDriverDays * DAY_MS);
    history?.forgetOld(nowMs);
    new PastSessions(database).forgetIdle(nowMs);
    if (forgotten > 0) {
      const listed = [...(sessionLog?.listings.values() ?? [])];
      earnings?.forgetAssetsBefore(
        listed.reduce((least, { asset }) => Math.min(least, asset), leastAssetKept(database)),
      );
    }
    lastMs = nowMs;
  });
}
