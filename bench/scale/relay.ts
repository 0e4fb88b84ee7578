// The gateway's CPU for chargers that have a back office, beside the same load served directly.
import { setTimeout } from 'node:timers/promises';
import { Command } from 'commander';
import { jsonOption, wholeNumber } from '../../src/cli/options.js';
import { printResult, say } from '../../src/cli/output.js';
import { Teardown } from '../../src/runtime/service.js';
import type { BackOfficeRequest, Books } from './back-office.js';
import type { LoadCounts } from './load.js';
import { Forked, Load, MACHINE, PASSWORD, startServer, type Usage } from './measure.js';
import { afrrCommand, inBandPctSince, preparePool, startTso } from './pool.js';

const [OUR_INTERVAL_S, USUAL_INTERVAL_S] = [4, 900];
/** From the last command of a step until the pool has settled on it. */
const SETTLING_MS = 10_000;
const SETTING_TIMEOUT_MS = 30_000;

const { json, chargers } = new Command('bench:relay')
  .addOption(jsonOption())
  .option('--chargers <n>', 'the size of the load', wholeNumber(100, 25_000), 5_000)
  .parse()
  .opts<{ json?: boolean; chargers: number }>();

type BackOffice = Forked<BackOfficeRequest>;
interface Figures extends Usage {
  /** For the step of the setpoint before the measurement. */
  readonly commands: number;
  readonly dispatchMs: number;
  readonly inBandPct: number;
}
interface RelayedFigures extends Figures {
  /** Of the chargers' meter messages, those that reached the back office, give or take those under way. */
  readonly forwardedPct: number;
}
interface Gateway {
  readonly load: Load;
  /** Steps the setpoint, and then measures the gateway while it holds it. */
  measure(sign: 1 | -1): Promise<Figures>;
}

function demand(isSo: boolean, fault: string, figures: object): void {
  if (!isSo) throw new Error(`the measurement does not count, since ${fault}: ${JSON.stringify(figures)}`);
}

async function startGateway(teardown: Teardown, backOfficeUrl?: string): Promise<Gateway> {
  const pool = await preparePool(teardown, chargers, { meterIntervalS: OUR_INTERVAL_S, backOfficeUrl });
  const { child, line } = await startServer(teardown, afrrCommand(pool.dir, 'bsp'), /the gateway serves/);
  const tso = await startTso(teardown, pool);
  const load = new Load(teardown);
  const meterIntervalMs = 1_000 * OUR_INTERVAL_S;
  await load.dial({ url: JSON.parse(line).ocppUrl, chargers, password: PASSWORD, meterIntervalMs });
  await tso.biddenFor();
  return {
    load,
    async measure(sign): Promise<Figures> {
      const burst = await load.burst(() => tso.step(sign));
      await setTimeout(SETTLING_MS);
      const fromMs = Date.now();
      const figures = { ...(await load.steady(child)), ...burst, inBandPct: await inBandPctSince(pool.dir, fromMs) };
      demand(figures.commands >= chargers / 4 && figures.inBandPct >= 90, 'the pool was not steered', figures);
      demand(figures.messagesPerS >= (0.95 * chargers) / OUR_INTERVAL_S, 'the machine fell behind', figures);
      return figures;
    },
  };
}

async function askForInterval(office: BackOffice, meterIntervalS: number): Promise<void> {
  const untilMs = Date.now() + SETTING_TIMEOUT_MS;
  let books = await office.ask<Books>({ meterIntervalS });
  while (books.acceptances < chargers) {
    demand(Date.now() < untilMs, "the back office's meter interval was not accepted", books);
    await setTimeout(200);
    books = await office.ask<Books>('books');
  }
}

async function measureRelayed(
  gateway: Gateway,
  office: BackOffice,
  sign: 1 | -1,
  intervalS: number,
): Promise<RelayedFigures> {
  await askForInterval(office, intervalS);
  const counts = (): Promise<[LoadCounts, Books]> => Promise.all([gateway.load.counts(), office.ask<Books>('books')]);
  const before = await counts();
  const figures = await gateway.measure(sign);
  const [load, books] = await counts();
  const [sent, forwarded] = [
    load.meterMessages - before[0].meterMessages,
    books.meterMessages - before[1].meterMessages,
  ];
  const isEachOnce = [books.logins, books.boots, books.starts].every((count) => count === chargers);
  demand(isEachOnce && books.strayFrame === null, 'the back office did not see the chargers as they are', books);
  const gaps = books.gaps - before[1].gaps;
  // The measurement is shorter than the usual interval. Some messages are under way when the counts are read.
  const isAsAsked = intervalS === USUAL_INTERVAL_S ? forwarded <= chargers : gaps === 0 && forwarded >= sent - chargers;
  demand(isAsAsked, `the back office did not get a meter value every ${intervalS} s`, { sent, forwarded, gaps });
  return { ...figures, forwardedPct: Math.round((1_000 * forwarded) / sent) / 10 };
}

say(`Measuring ${chargers} chargers that are served directly.`);
const direct = await Teardown.around(async (teardown) => (await startGateway(teardown)).measure(1));
const { forwarded, thinned } = await Teardown.around(async (teardown) => {
  say(`Measuring them with a back office that wants every meter value, and then one in ${USUAL_INTERVAL_S} s.`);
  const office: BackOffice = new Forked(teardown, 'back-office');
  const gateway = await startGateway(teardown, await office.ask<string>({ password: PASSWORD }));
  // The worst case goes first, so that it has had no longer than the direct one to warm up.
  return {
    forwarded: await measureRelayed(gateway, office, 1, OUR_INTERVAL_S),
    thinned: await measureRelayed(gateway, office, -1, USUAL_INTERVAL_S),
  };
});

const cpuRatioOf = ({ cpuUsPerMessage }: Figures): number =>
  Math.round((100 * cpuUsPerMessage) / direct.cpuUsPerMessage) / 100;
const result = {
  thinnedCpuRatio: cpuRatioOf(thinned),
  forwardedCpuRatio: cpuRatioOf(forwarded),
  ...{ chargers, direct, thinned, forwarded },
  machine: MACHINE,
};
printResult(json, result, () => JSON.stringify(result, null, 2));
