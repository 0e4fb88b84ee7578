import { type Window, windowOf } from '../../../chaincode/community/mechanisms/benefit.js';
import type { Auction } from '../../../chaincode/community/mechanisms/mechanism.js';
import { type Order, signOf } from '../../../chaincode/community/rules/order.js';
import { pick, type Random } from '../../runtime/random.js';
import { feasibleRow } from './schedule-rows.js';

const POPULATION = 24;
const GENERATIONS = 40;
/** Of a child's genes, about this many are drawn anew. */
const MUTATIONS = 2;

/** An order is spread evenly over some rounds in a row. */
interface Gene {
  readonly first: number;
  readonly rounds: number;
  readonly drawWh: number;
}

interface Candidate {
  readonly genes: readonly Gene[];
  readonly overWh: number;
  readonly squaredSteps: number;
}

/** A genetic search for the schedule with the highest benefit. */
export function evolvedRows(auction: Auction, random: Random): number[][] {
  const windows = auction.orders.map((order) => windowOf(order, auction));
  const movable = auction.orders.flatMap((order, i) => (windows[i] ? { order, window: windows[i] } : []));
  const rated = (genes: readonly Gene[]): Candidate => ({ genes, ...ratingOf(auction, genes) });
  const drawn = (i: number): Gene => randomGene(movable[i] as (typeof movable)[number], random);

  let population = [
    rated(movable.map(({ order, window }) => geneOf(order, window, 0, window.rounds))),
    ...Array.from({ length: POPULATION - 1 }, () => rated(movable.map((_, i) => drawn(i)))),
  ].sort(byMerit);
  for (let generation = 0; generation < GENERATIONS && movable.length > 0; generation++) {
    const parent = (): Candidate => [pick(random, population), pick(random, population)].sort(byMerit)[0] as Candidate;
    const children = population.map(() => {
      const genes = [...parent().genes];
      const [other, cut] = [parent(), Math.floor(random() * genes.length)];
      for (let i = cut; i < genes.length; i++) genes[i] = other.genes[i] as Gene;
      for (let count = 0; count < MUTATIONS; count++) {
        const i = Math.floor(random() * genes.length);
        genes[i] = drawn(i);
      }
      return rated(genes);
    });
    population = [...population, ...children].sort(byMerit).slice(0, POPULATION);
  }

  const best = [...(population[0]?.genes ?? [])].reverse();
  return auction.orders.map((order, i) => {
    const [window, gene] = windows[i] ? [windows[i], best.pop()] : [];
    return window && gene
      ? feasibleRow(order, window, (round) => (round < gene.first ? 0 : Math.abs(gene.drawWh)))
      : [];
  });
}

const byMerit = (a: Candidate, b: Candidate): number => a.overWh - b.overWh || a.squaredSteps - b.squaredSteps;

function geneOf(order: Order, { totalWh }: Window, first: number, rounds: number): Gene {
  return { first, rounds, drawWh: (signOf(order) * totalWh) / rounds };
}

function randomGene({ order, window }: { order: Order; window: Window }, random: Random): Gene {
  const fewest = Math.ceil(window.totalWh / order.mostWh);
  const rounds = fewest + Math.floor(random() * (window.rounds - fewest + 1));
  return geneOf(order, window, Math.floor(random() * (window.rounds - rounds + 1)), rounds);
}

/** As the contract ranks a schedule, but in floats and without writing out its rows. */
function ratingOf(auction: Auction, genes: readonly Gene[]): Omit<Candidate, 'genes'> {
  const { outlookWh, lastLoadWh, importLimitWh, exportLimitWh } = auction;
  const changesWh = new Float64Array(outlookWh.length);
  for (const { first, rounds, drawWh } of genes) {
    changesWh[first] = (changesWh[first] ?? 0) + drawWh;
    changesWh[first + rounds] = (changesWh[first + rounds] ?? 0) - drawWh;
  }
  let [movedWh, beforeWh, overWh, squaredSteps] = [0, lastLoadWh, 0, 0];
  for (let round = 0; round < outlookWh.length; round++) {
    movedWh += changesWh[round] ?? 0;
    const loadWh = (outlookWh[round] ?? 0) + movedWh;
    overWh += Math.max(0, loadWh - (importLimitWh ?? loadWh), -loadWh - (exportLimitWh ?? -loadWh));
    squaredSteps += (loadWh - (beforeWh ?? loadWh)) ** 2;
    beforeWh = loadWh;
  }
  return { overWh: Math.round(overWh), squaredSteps };
}
