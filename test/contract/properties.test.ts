import { expect, test } from 'vitest';
import { RECORD_KINDS } from '../../chaincode/contract/core/records.js';
import { pick, seededRandom } from '../../src/runtime/random.js';
import { FIRST_RULES } from '../helpers/market.js';
import { outcomesOf } from '../helpers/oracle.js';
import { inventWorld, play, TIMES, WINDOWS, windowOf } from '../helpers/world.js';

/** AFRR_CONTRACT_SEEDS is a count, or a range such as 7-7. */
const [last, first = 1] = (process.env.AFRR_CONTRACT_SEEDS ?? '25').split('-').map(Number).reverse();
/** In its world a BSP under a forecast hides a disputed P0. */
const HARD_SEED = 302;
const SEEDS = [...new Set([...Array.from({ length: last - first + 1 }, (_, i) => first + i), HARD_SEED])];
const paidCents = ({ outcomes }) => outcomes.map((outcome) => outcome?.amountCents ?? 0);

async function recordsOf(market, kinds) {
  const records = [];
  for (const kind of kinds) records.push(...(await market.records(kind)));
  return records;
}

test.each(SEEDS)("any order of the same submissions gives the oracle's outcome, seed %i", async (seed) => {
  const random = seededRandom(seed, 'orders');
  const world = inventWorld(random, { flaws: pick(random, [0, 0.03, 0.12]) });
  const [one, other] = [await play(world, random), await play(world, random)];
  expect(one.outcomes).toEqual(outcomesOf(world));
  const kinds = ['poolDeltaP', 'verification', 'energy', 'settlement', 'reward', 'unjudged'];
  expect(await recordsOf(other.market, kinds)).toEqual(await recordsOf(one.market, kinds));

  for (const { tMs, deltaW, p0Ms } of await one.market.samples()) {
    if (deltaW === null || p0Ms === null || tMs % 12_000 !== 0) continue;
    const parts = await one.market.ledgers.auditor.query('getAssetDeltas', { bsp: 'bsp1', tMs });
    expect(parts.reduce((sumW, part) => sumW + part.deltaW, 0)).toBe(deltaW);
  }
});

test.each(SEEDS)(
  'a BSP that drops, delays, backdates or invents what it logs is paid no more than by logging, seed %i',
  async (seed) => {
    const random = seededRandom(seed, 'afterwards');
    const world = { ...inventWorld(random, { flaws: 0, isWitnessed: true }), commits: true };
    world.prices = world.prices.map(({ isp, up, down }) => ({ isp, up: up ?? 1e6, down: down ?? 1e6 }));
    // Also where a witness contradicts it, it must not gain by hiding that.
    for (const statement of world.statements) if (random() < 0.1) statement.errorW = 900;
    const honest = paidCents(await play(world, random));

    const some = () => new Set(WINDOWS.filter(() => random() < 0.15));
    const [inventedIn, silentFromMs] = [some(), pick(random, [...WINDOWS, ...WINDOWS.map(() => 1e9)])];
    const cars = world.cars.map((car, i) => {
      const extraW = [2_000, pick(random, [0, -2_000])][i] ?? 0;
      return Object.assign(car, {
        loggedW: (tMs) => car.liveW(tMs) + (inventedIn.has(windowOf(tMs)) ? extraW : 0),
        loggedLeftMs: random() < 0.3 && windowOf(car.leftMs - 1) > car.fromMs ? car.fromMs : undefined,
      });
    });
    const unloggedMs = new Set([...some(), ...WINDOWS.filter((windowMs) => windowMs >= silentFromMs)]);
    const cheat = await play({ ...world, cars, unloggedMs, mayBeRefused: true }, random);
    for (const windowMs of unloggedMs) await cheat.market.readings(windowMs, []).catch(() => {});
    for (const [isp, cents] of paidCents(cheat).entries()) {
      expect(cents).toBeLessThanOrEqual(honest[isp]);
      expect((await cheat.market.isp(isp)).settlement?.amountCents ?? 0).toBe(cents);
    }
  },
);

test.each(SEEDS)(
  'a BSP that lies live as well is paid no more, undisputed, than its witnesses bear out, seed %i',
  async (seed) => {
    const random = seededRandom(seed, 'live');
    const rules = { disputedPay: 'held', failedPay: 'full', settledVolume: 'measured' };
    const world = inventWorld(random, { flaws: 0, isWitnessed: true, rules });
    world.prices = world.prices.map(({ isp }) => ({ isp, up: 1e6, down: -1e6 }));
    const truthful = paidCents(await play(world, random));
    for (const car of world.cars) {
      const liesW = new Map(TIMES.map((tMs) => [tMs, random() < 0.2 ? pick(random, [-3_000, 800, 3_000]) : 0]));
      car.liveW = (tMs) => car.trueW(tMs) + liesW.get(tMs);
      car.loggedW = car.liveW;
    }
    for (const [isp, cents] of paidCents(await play(world, random)).entries())
      expect(cents).toBeLessThanOrEqual(truthful[isp] + 1);
  },
);

test.each(SEEDS)(
  "nothing that a rival sends without a witness's signature reaches an honest BSP, seed %i",
  async (seed) => {
    const world = inventWorld(seededRandom(seed, 'honest'), { flaws: 0, rules: seed % 2 ? FIRST_RULES : {} });
    const random = seededRandom(seed, 'rival');
    const names = world.cars.flatMap(({ name }) => [name, `${name} at bsp1`]);
    const rivalry = (market) => {
      const [name, time] = [() => pick(random, names), () => pick(random, [-market.startMs, ...TIMES, 1e12])];
      const as = { bsp: 'bsp2' };
      const moves = [
        (i) =>
          market.events(
            [
              ['handshake', name(), time()],
              ['available', name(), time(), { asset: i + 1, startW: -1e10, area: 'a' }],
            ],
            'bsp2',
          ),
        (i) => market.plug(`theirs ${i}`, as).then(() => market.alias(`theirs ${i}`, name(), 'bsp2')),
        () => market.unplug([name()], time(), 'bsp2'),
        () => market.readings(pick(random, WINDOWS), [[1, 0, 1e8]], { ...as, setpoints: [[pick(random, TIMES), 1]] }),
        () => market.bid({ ...as, by: ['bsp2'] }),
        () => market.bid({ by: ['bsp2'] }),
        () => market.carry([market.saw(name(), { 'plug-in': time() })], as),
        () => market.carry([{ ...market.measured(0, { [name()]: 1 }, as), signature: '' }], as),
      ];
      return [Array.from({ length: 40 }, (_, i) => () => pick(random, moves)(i).catch(() => {}))];
    };
    const [alone, harassed] = [
      await play(world, seededRandom(seed, 'order')),
      await play(world, seededRandom(seed, 'order'), rivalry),
    ];
    const all = async ({ market }) =>
      (await recordsOf(market, RECORD_KINDS)).map(({ logs: _logs, witness, ...record }) => ({
        ...record,
        apartMs: Math.abs(witness?.differenceMs),
      }));
    expect(await all(harassed)).toEqual(await all(alone));
    expect(harassed.outcomes).toEqual(outcomesOf(world));
  },
);
