import { OUTBOX_TABLE } from '../../ledger/outbox.js';
import { Database, type Schema } from '../../runtime/database.js';
import { DOCUMENTS_TABLE } from '../../runtime/documents.js';
import { TOKENS_TABLE } from '../access/tokens.js';
import { TRANSACTIONS_TABLE } from '../ocpp/transactions.js';
import { ENDED_SESSIONS_TABLE } from '../recording/ended-sessions.js';
import { ALLOW_DISCHARGE, ALLOW_UPSTREAM, EARN_TRUST, LEARN_HABITS, REMEMBER_DRIVERS } from './migrations.js';

const SCHEMA: Schema = {
  name: "gateway's state",
  applicationId: 0x61667247,
  migrations: [
    DOCUMENTS_TABLE + OUTBOX_TABLE + TRANSACTIONS_TABLE + ENDED_SESSIONS_TABLE + TOKENS_TABLE,
    LEARN_HABITS,
    EARN_TRUST,
    REMEMBER_DRIVERS,
    ALLOW_DISCHARGE,
    ALLOW_UPSTREAM,
  ],
};

export function openGatewayStore(path: string, mode: 'create' | 'existing'): Database {
  return Database.open(path, SCHEMA, mode);
}
