import { OUTBOX_TABLE } from '../ledger/outbox.js';
import { Database, type Schema } from '../runtime/database.js';
import { DOCUMENTS_TABLE } from '../runtime/documents.js';

const SCHEMA: Schema = {
  name: "recorder's state",
  applicationId: 0x61667252,
  migrations: [DOCUMENTS_TABLE + OUTBOX_TABLE],
};

export function openRecorderStore(path: string): Database {
  return Database.open(path, SCHEMA, 'create');
}
