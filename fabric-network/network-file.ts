import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError, parseInput } from '../src/runtime/errors.js';
import { fileError, readJsonFile, writeJsonFile } from '../src/runtime/files.js';
import { CONSENSUS_KINDS, networkRoot } from './layout.js';

const networkSchema = z.strictObject({
  version: z.literal(1),
  consensus: z.enum(CONSENSUS_KINDS),
  basePort: z.int(),
  /** That founded the channel. */
  fabricVersion: z.string(),
});

/** What is fixed when a network is founded, because its first block names it. */
export type NetworkFacts = z.output<typeof networkSchema>;

const pathOf = (dir: string): string => join(networkRoot(dir), 'network.json');

export function readNetworkFacts(dir: string): NetworkFacts | null {
  const path = pathOf(dir);
  return existsSync(path) ? parseInput(networkSchema, readJsonFile(path, 4_096), path) : null;
}

export function requireNetworkFacts(dir: string): NetworkFacts {
  const facts = readNetworkFacts(dir);
  if (facts === null)
    throw new InputError(`${dir} holds no Fabric network; start one with "afrr fabric up --dir ${dir}"`);
  return facts;
}

export function writeNetworkFacts(dir: string, facts: NetworkFacts): void {
  try {
    // It will hold every organisation's keys.
    mkdirSync(networkRoot(dir), { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(dir, error);
  }
  writeJsonFile(pathOf(dir), facts);
}
