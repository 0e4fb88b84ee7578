import type { Tariff } from '../../../chaincode/rules/accounts.js';
import type { Journal } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';

const LOGGED = 'logged';

/** Puts the configured tariff on the ledger, unless it is there already. */
export function logTariff(
  database: Database,
  journal: Journal,
  { feeCentsPerHour, reward, discharge }: Tariff,
  nowMs: number,
): void {
  const [stored, tariff] = [new Documents<Tariff>(database, 'tariff'), { feeCentsPerHour, reward, discharge }];
  if (JSON.stringify(stored.get(LOGGED)) === JSON.stringify(tariff)) return;
  database.transaction(() => {
    journal.add('setTariff', { fromMs: nowMs, tariff });
    stored.put(LOGGED, tariff);
  });
}
