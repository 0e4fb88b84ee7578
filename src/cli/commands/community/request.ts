import { setTimeout } from 'node:timers/promises';
import { Argument, type Command } from 'commander';
import { DSO, freeMicrocents } from '../../../../chaincode/community/rules/register.js';
import { type Request, requestMicrocents } from '../../../../chaincode/community/rules/request.js';
import {
  deadlinesOf,
  MAX_ENERGY_WH,
  MICROCENTS_PER_CENT,
  openRoundMs,
} from '../../../../chaincode/community/rules/terms.js';
import { DAY_MS, periodStartMs } from '../../../../chaincode/rules/units.js';
import { signFact } from '../../../community/market-ledger.js';
import { loadSigner } from '../../../deployment/party.js';
import { dateAndTime, euros, kilowattHours, timeOfDay } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { type CommonOptions, decimalNumber } from '../../options.js';
import { printResult, say } from '../../output.js';
import { timeIn, zoneOption } from '../../times.js';
import { folderCommand, inFolder } from './common.js';
import { inW, price } from './terms.js';

interface Flags extends CommonOptions {
  readonly kwh: number;
  readonly reward: number;
  readonly at?: string;
  readonly zone: string;
}

export function addRequestCommand(community: Command): void {
  folderCommand(community, 'request', 'as the DSO, pay the cars to draw more or less in one round')
    .addArgument(new Argument('<direction>').choices(['more', 'less']))
    .requiredOption('--kwh <kwh>', 'the most that is paid for', decimalNumber(0.001, MAX_ENERGY_WH / 1_000))
    .requiredOption('--reward <eur>', 'for each kWh of change', price)
    .option('--at <time>', 'a time in the round, within a day; the next one without it')
    .addOption(zoneOption())
    .action(ask);
}

function ask(direction: Request['direction'], { dir, json, kwh, reward, at, zone }: Flags): Promise<void> {
  if (reward <= 0) throw new InputError('--reward must be above 0');
  const request = { direction, energyWh: inW(kwh), rewardCentsPerMWh: reward };
  return inFolder(dir, async (folder, { openMarket }) => {
    const ledger = await openMarket(folder, 'dso');
    const { market, accounts } = await ledger.snapshot();
    const { timetable } = market;
    const round =
      at === undefined ? openRoundMs(timetable, Date.now()) : periodStartMs(timeIn(zone, at), timetable.roundMs);
    if (round <= Date.now() || round > Date.now() + DAY_MS)
      throw new InputError('--at: the round must begin within the next day');
    const dso = accounts.find(({ name }) => name === DSO);
    if (dso === undefined || freeMicrocents(dso) < requestMicrocents(request))
      throw new InputError(
        `the DSO needs ${euros(Math.ceil(requestMicrocents(request) / MICROCENTS_PER_CENT))} free; the operator books that with "afrr community deposit dso"`,
      );

    const { sealMs } = deadlinesOf(timetable, round);
    if (Date.now() < sealMs)
      say(
        `Waiting until ${timeOfDay(sealMs, zone)}: a member that heard of it before the gate could overstate its plan.`,
      );
    await setTimeout(Math.max(0, sealMs - Date.now()));
    while ((await ledger.snapshot()).market.clockMs < sealMs) {
      if (Date.now() >= round) throw new InputError('the gate did not close; is "afrr community serve" running?');
      await setTimeout(1_000);
    }
    await ledger.require([signFact(market.id, DSO, loadSigner(dir, 'dso'), { type: 'request', round, request })]);
    printResult(
      json,
      { round, ...request },
      () => `Asked for ${kilowattHours(request.energyWh)} ${direction} in the round of ${dateAndTime(round, zone)}.`,
    );
  });
}
