import type { Auction } from '../../../chaincode/community/mechanisms/mechanism.js';
import type { MechanismName } from '../../../chaincode/community/rules/terms.js';
import type { Random } from '../../runtime/random.js';
import { playedRows } from './equilibrium.js';
import { flattenedRows } from './flatten.js';
import { evolvedRows } from './genetic.js';

export type Proposer = (auction: Auction, random: Random) => number[][];

/** By the name of their method. */
export const PROPOSERS: Readonly<Record<MechanismName, Readonly<Record<string, Proposer>>>> = {
  match: {},
  book: {},
  benefit: { flatten: flattenedRows, genetic: evolvedRows },
  bazaar: { turns: playedRows },
};
