import { randomBytes } from 'node:crypto';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';
import { sha256Hex } from '../../chaincode/contract/core/canonical.js';

/** Uniform in [0, 1). For simulation, never for secrets. */
export type Random = () => number;

/** Each `stream` is independent, so that one part's draws do not shift another's. */
export function seededRandom(seed: number, stream: string): Random {
  const generator = xoroshiro128plus(Number.parseInt(sha256Hex(`${seed}/${stream}`).slice(0, 8), 16) | 0);
  // The first draws after seeding are poorly mixed.
  for (let i = 0; i < 8; i++) generator.next();
  return () => uniformFloat64(generator);
}

export function between(random: Random, least: number, most: number): number {
  return least + random() * (most - least);
}

/** With a mean of 0 and a standard deviation of 1. */
export function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

export function pick<Item>(random: Random, items: readonly Item[]): Item {
  const item = items[Math.floor(random() * items.length)];
  if (item === undefined) throw new Error('cannot pick from nothing');
  return item;
}

/** Gives 32 unguessable hex digits: for ids, salts, pseudonyms and passwords. */
export type Secrets = () => string;

export const systemSecrets: Secrets = () => randomBytes(16).toString('hex');

/** Repeatable, and so no secret at all. */
export function seededSecrets(seed: number): Secrets {
  let count = 0;
  return () => sha256Hex(`${seed}/${++count}`).slice(0, 32);
}

/** For spreading retries out, where the host's secrets are the only chance at hand. */
export function randomFrom(secrets: Secrets): Random {
  return () => Number.parseInt(secrets().slice(0, 8), 16) / 2 ** 32;
}
