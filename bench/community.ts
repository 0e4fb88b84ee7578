// What a round of the neighbourhood market costs, from the first seal to the settlement, with 100 members and with 1,000.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { commitmentOf, type Fact, type SignedFact } from '../chaincode/community/facts.js';
import type { Order } from '../chaincode/community/rules/order.js';
import { OPERATOR } from '../chaincode/community/rules/register.js';
import {
  DEFAULT_TERMS,
  deadlinesOf,
  MECHANISM_NAMES,
  type MechanismName,
  timetableFor,
} from '../chaincode/community/rules/terms.js';
import { findPrograms } from '../fabric-network/programs.js';
import { print, say } from '../src/cli/output.js';
import { Clerk } from '../src/community/clerk/clerk.js';
import { MarketLedger, signFact } from '../src/community/market-ledger.js';
import { enrolmentOf, newSigner } from '../src/community/simulation/enrolment.js';
import { EmbeddedLedger, foundEmbeddedLedger } from '../src/ledger/embedded/embedded-ledger.js';
import type { LedgerHost } from '../src/ledger/ledger.js';
import { systemClock } from '../src/runtime/clock.js';
import { createLogger } from '../src/runtime/logger.js';
import { between, type Random, seededRandom, systemSecrets } from '../src/runtime/random.js';
import { Teardown } from '../src/runtime/service.js';
import { benchNetwork } from './network.js';

const { ledger: kind } = new Command('bench:community')
  .addOption(new Option('--ledger <kind>').choices(['embedded', 'fabric']).default('embedded'))
  .parse()
  .opts<{ ledger: string }>();

const ROUNDS = 5;
const TIMETABLE = timetableFor(900_000);
const PRICES = { importCentsPerMWh: 30_000, exportCentsPerMWh: 8_000 };

/** Two in five sell, two are homes that buy, and one is a car. */
function orderOf(index: number, random: Random): Order {
  const energyWh = Math.round(between(random, 100, 900));
  const home = { id: 0, energyWh, firmWh: Math.round(energyWh * random()), mostWh: energyWh, rounds: 1 };
  if (index % 5 < 2)
    return {
      ...home,
      side: 'sell',
      limitCentsPerMWh: PRICES.exportCentsPerMWh,
      gapWh: Math.round(between(random, 0, 400)),
    };
  const buy = { ...home, side: 'buy', limitCentsPerMWh: Math.round(between(random, 20_000, 34_000)) } as const;
  return index % 5 < 4 ? buy : { ...buy, energyWh: 20 * energyWh, firmWh: 20 * energyWh, mostWh: 2_750, rounds: 56 };
}

/** The median of the clerk's and the ledger's work. The members' own signing is not in it. */
async function roundMs(host: LedgerHost, mechanism: MechanismName, count: number): Promise<number> {
  const [ledger, operator, random] = [
    new MarketLedger(host, `${mechanism}-${count}`, systemSecrets),
    newSigner(),
    seededRandom(1, 'orders'),
  ];
  const terms = { ...DEFAULT_TERMS, mechanism, importLimitW: 1_500 * count };
  const id = await ledger.found(
    { dsoKey: operator.publicKey, timetable: TIMETABLE, terms, prices: { fromMs: 0, ...PRICES } },
    operator,
  );
  const members = Array.from({ length: count }, (_, i) => ({ name: `m${i}`, signer: newSigner() }));
  const enrolments = members.flatMap(({ name, signer }) => enrolmentOf(name, signer, 10_000, { connectionW: 17_000 }));
  await ledger.require(enrolments.map((fact) => signFact(id, OPERATOR, operator, fact)));
  const clerk = await Clerk.open({ ledger, operator, seed: 1, logger: createLogger(systemClock, 'warn') });
  const signedByAll = (factOf: (i: number, name: string) => Fact): SignedFact[] =>
    members.map(({ name, signer }, i) => signFact(id, name, signer, factOf(i, name)));

  const timesMs: number[] = [];
  for (let index = 1; index <= ROUNDS; index++) {
    // The rounds in between are let pass untimed, so that each one is measured by itself.
    const passedMs = 8 * index * TIMETABLE.roundMs;
    for (const nowMs of [passedMs - 3 * TIMETABLE.roundMs, passedMs])
      await ledger.require([signFact(id, OPERATOR, operator, { type: 'time', nowMs })]);
    await clerk.turn(passedMs, []);
    const round = passedMs + TIMETABLE.roundMs;
    const { sealMs, openMs, proposeMs, endMs } = deadlinesOf(TIMETABLE, round);
    const openings = members.map((_, i) => ({
      type: 'open' as const,
      round,
      salt: systemSecrets(),
      orders: [orderOf(i, random)],
    }));
    const registersAt = (at: number): { importWh: number; exportWh: number } => ({ importWh: 300 * at, exportWh: 0 });
    const turns: [number, SignedFact[]][] = [
      [
        sealMs,
        signedByAll((i, name) => ({
          type: 'seal',
          round,
          commitment: commitmentOf(id, name, openings[i] as (typeof openings)[0]),
        })),
      ],
      [openMs, openings.map((fact, i) => ({ by: `m${i}`, fact, signature: '' }))],
      [proposeMs, []],
      [endMs, []],
      [
        endMs + 1,
        signedByAll(() => ({
          type: 'reading',
          round,
          reading: { start: registersAt(index), end: registersAt(index + 1) },
        })),
      ],
      [endMs + 2, []],
    ];
    const startedMs = performance.now();
    for (const [nowMs, facts] of turns) await clerk.turn(nowMs, facts);
    timesMs.push(performance.now() - startedMs);
    const { summary } = await ledger.query('getRound', { startMs: round });
    if (summary?.clearedBy !== mechanism || summary.orders !== count || summary.settled?.unread !== 0)
      throw new Error(`the round did not go as meant: ${JSON.stringify(summary)}`);
  }
  return Math.round(timesMs.sort((a, b) => a - b)[ROUNDS >> 1] ?? 0);
}

function embedded(teardown: Teardown): LedgerHost {
  const dir = mkdtempSync(join(tmpdir(), 'afrr-bench-'));
  teardown.add(() => rmSync(dir, { recursive: true }));
  foundEmbeddedLedger(join(dir, 'ledger.db'), newSigner(), 'bench');
  const ledger = new EmbeddedLedger(join(dir, 'ledger.db'), newSigner());
  teardown.add(() => ledger.close());
  return ledger;
}

await Teardown.around(async (teardown) => {
  const host =
    kind === 'fabric'
      ? (await benchNetwork(teardown, await findPrograms(process.env), 'raft')).bsp
      : embedded(teardown);
  const results: Record<string, object> = {};
  for (const mechanism of MECHANISM_NAMES) {
    say(`Clearing by ${mechanism}.`);
    const [hundredMs, thousandMs] = [await roundMs(host, mechanism, 100), await roundMs(host, mechanism, 1_000)];
    results[mechanism] = { hundredMs, thousandMs, ratio: Math.round((10 * thousandMs) / hundredMs) / 10 };
  }
  print(
    JSON.stringify(
      { ledger: kind, ...results, machine: `${cpus().length} x ${cpus()[0]?.model}, Node ${process.versions.node}` },
      null,
      2,
    ),
  );
});
