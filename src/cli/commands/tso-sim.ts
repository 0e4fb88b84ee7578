import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { periodStartMs, QUARTER_MS } from '../../../chaincode/rules/units.js';
import { capacityPriceOf, readCapacityPrices, readPrices, readSignal } from '../../datasets/index.js';
import type { CapacityPricing } from '../../market/capacity-blocks.js';
import { dateAndTime, kilowatts } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { seededRandom } from '../../runtime/random.js';
import { type CapacityMarket, INVENTED_CAPACITY_MARKET } from '../../tso-sim/capacity-market.js';
import type { Choice } from '../../tso-sim/panel.js';
import { type PriceSource, seededPrices, tablePrices } from '../../tso-sim/prices.js';
import { PATTERNS, patternSignal, replaySignal, type Signal } from '../../tso-sim/signals.js';
import type { TsoEvent } from '../../tso-sim/tso.js';
import { addFileOptions, type FileFlags, loadFiles } from '../data-files.js';
import { tsoEventLine } from '../format.js';
import { frameTrace, traceOption } from '../frame-trace.js';
import {
  callAllBidsOption,
  capacityPricingOption,
  decimalNumber,
  dirOption,
  logFormatOption,
  logLevelOption,
  meritOffsetOption,
  seedOption,
} from '../options.js';
import { print, say } from '../output.js';
import { type ServeOptions, serve } from '../serve.js';

const parseKilowatts = decimalNumber(-10_000_000, 10_000_000);

interface TsoSimOptions extends ServeOptions, FileFlags {
  readonly signal: string;
  readonly setpointKw?: number;
  readonly prices?: string;
  readonly capacityPrices?: string;
  readonly capacityPricing?: CapacityPricing;
  readonly meritOffsetMw: number;
  readonly callAllBids?: boolean;
  readonly iec104Trace?: boolean;
  readonly cert?: string;
  readonly key?: string;
  readonly seed: number;
}

export function addTsoSimCommand(program: Command): void {
  const command = program
    .command('tso-sim')
    .description('run the TSO simulator; type a setpoint in kW at any time, or "auto" to return to the signal')
    .addOption(dirOption())
    .option('--signal <signal>', `${PATTERNS.join(', ')}, or a file with a national series`, 'step')
    .option('--setpoint-kw <kw>', 'start with this setpoint instead of the signal; upward is positive', parseKilowatts)
    .option('--prices <file>', 'prices for each ISP; invented ones without it')
    .option('--capacity-prices <file>', 'the most that is paid for standing ready; 10 EUR/MW/h without it')
    .addOption(capacityPricingOption())
    .addOption(meritOffsetOption())
    .addOption(callAllBidsOption())
    .option('--cert <file>', "the simulator's own certificate, for IEC 104 with TLS")
    .option('--key <file>', 'the key of that certificate')
    .addOption(traceOption())
    .addOption(seedOption())
    .addOption(logLevelOption('warn'))
    .addOption(logFormatOption());
  addFileOptions(command).action((options: TsoSimOptions) =>
    serve(options, async (deployment) => {
      const { runTsoSimulator } = await import('../../deployment/services.js');
      const { clock } = deployment.host;
      const market = await marketOf(options, clock.nowMs());
      const onEvent = (event: TsoEvent): void => print(tsoEventLine(event, clock.nowMs()));
      const { cert: certFile, key: keyFile } = options;
      if (!certFile !== !keyFile) throw new InputError('--cert and --key go together');
      const { panel } = await runTsoSimulator(
        { ...deployment, trace: frameTrace(options, deployment) },
        { ...market, callsAllBids: options.callAllBids, seed: options.seed, onEvent },
        certFile && keyFile ? { certFile, keyFile } : undefined,
      );
      if (options.setpointKw !== undefined)
        panel.choose({ signal: 'manual', setpointW: Math.round(1_000 * options.setpointKw) });

      say('Waiting for bids. Type a setpoint in kW (upward is positive), or "auto" for the signal.');
      const keyboard = createInterface({ input: process.stdin }).on('line', (line) => {
        const choice = typedChoice(line.trim());
        if (choice) panel.choose(choice);
      });
      deployment.teardown.add(() => keyboard.close());
    }),
  );
}

function typedChoice(text: string): Choice | null {
  if (text === '') return null;
  try {
    const typedKw = text === 'auto' ? null : parseKilowatts(text);
    say(
      typedKw === null
        ? 'Following the signal.'
        : `Asking for ${kilowatts(1_000 * typedKw)}, within the bids and at their rate.`,
    );
    return typedKw === null ? { signal: 'given' } : { signal: 'manual', setpointW: Math.round(1_000 * typedKw) };
  } catch {
    say(`"${text}" is neither a number of kW, such as 12.5 or -40, nor "auto".`);
    return null;
  }
}

/** Files are shifted in time so that they start in the present quarter of an hour. */
async function marketOf(
  options: TsoSimOptions,
  nowMs: number,
): Promise<{ signal: Signal; prices: PriceSource; capacityMarket: CapacityMarket }> {
  const pattern = PATTERNS.find((name) => name === options.signal);
  const [series = [], priceRows, capacityRows] = await loadFiles(
    [
      ['signal', readSignal, pattern ? undefined : options.signal],
      ['prices', readPrices, options.prices],
      ['capacity-prices', readCapacityPrices, options.capacityPrices],
    ],
    options,
  );
  const firstMs = periodStartMs(series[0]?.tMs ?? priceRows?.[0]?.startMs ?? nowMs, QUARTER_MS);
  const shiftMs = periodStartMs(nowMs, QUARTER_MS) - firstMs;
  if (shiftMs !== 0) say(`Replaying from ${dateAndTime(nowMs - shiftMs, options.zone)}.`);
  const replay = replaySignal(series, Math.round(1e6 * options.meritOffsetMw));
  const prices = priceRows ? tablePrices(priceRows) : seededPrices(options.seed);
  return {
    signal: pattern ? patternSignal(pattern, seededRandom(options.seed, 'signal')) : ({ tMs }) => replay(tMs - shiftMs),
    prices: (ispStartMs) => prices(ispStartMs - shiftMs),
    // Not shifted, since blocks go by the time of day.
    capacityMarket: {
      priceOf: capacityRows ? capacityPriceOf(capacityRows, options.zone) : INVENTED_CAPACITY_MARKET.priceOf,
      pricing: options.capacityPricing ?? INVENTED_CAPACITY_MARKET.pricing,
    },
  };
}
