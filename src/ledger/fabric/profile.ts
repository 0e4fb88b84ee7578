import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parse } from 'yaml';
import { InputError, messageOf } from '../../runtime/errors.js';
import { readTextFile } from '../../runtime/files.js';
import { readPem } from '../../runtime/tls.js';

const MAX_PROFILE_BYTES = 4 * 1024 * 1024;

type Nodes = Record<string, { tlsCACerts?: { pem?: unknown; path?: unknown } } | null>;
type Profile = Record<string, unknown> & { peers: Nodes; orderers?: Nodes };

/** A connection profile in JSON or YAML, with the certificates that it names read into it. */
export function readProfile(path: string): Profile {
  const profile = parsed(path);
  for (const node of [...Object.values(profile.peers), ...Object.values(profile.orderers ?? {})]) {
    const { pem, path: named } = node?.tlsCACerts ?? {};
    if (!node || pem || typeof named !== 'string') continue;
    const beside = resolve(dirname(path), named);
    // Fabric's own tools go by the working directory, and a profile may have been written for them.
    node.tlsCACerts = { pem: readPem(existsSync(beside) || !existsSync(named) ? beside : named) };
  }
  return profile;
}

function parsed(path: string): Profile {
  const text = readTextFile(path, MAX_PROFILE_BYTES);
  try {
    const profile = parse(text);
    if (!profile?.peers || typeof profile.peers !== 'object') throw new Error('it lists no peers');
    return profile;
  } catch (error) {
    throw new InputError(`${path}: not a connection profile: ${messageOf(error)}`);
  }
}
