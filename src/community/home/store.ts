import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { paths } from '../../deployment/config.js';
import { writeKey } from '../../deployment/init.js';
import { loadSigner } from '../../deployment/party.js';
import { Database, type Schema } from '../../runtime/database.js';
import { DOCUMENTS_TABLE } from '../../runtime/documents.js';
import { generateKeyPem, type Signer } from '../../runtime/signing.js';

const SCHEMA: Schema = { name: "home's state", applicationId: 0x61667248, migrations: [DOCUMENTS_TABLE] };

export const homeStorePath = (dir: string): string => join(dir, 'home.db');

/** Makes the folder and the key the first time. */
export function homeSigner(dir: string): Signer {
  if (!existsSync(paths.key(dir, 'home'))) writeKey(paths.key(dir, 'home'), generateKeyPem());
  return loadSigner(dir, 'home');
}

export function openHomeStore(dir: string): Database {
  return Database.open(homeStorePath(dir), SCHEMA, 'create');
}
