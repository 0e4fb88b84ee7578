import { type Command, Option } from 'commander';
import type { TransactionArgs, TransactionName } from '../../../chaincode/contract/contract.js';
import { MAX_PRICE_CENTS_PER_MWH } from '../../../chaincode/rules/units.js';
import { paymentText } from '../../audit/describe.js';
import { activatedBsp, ispAt } from '../../audit/search.js';
import { withLedger } from '../../deployment/party.js';
import { type Ledger, submitNow } from '../../ledger/ledger.js';
import { dateAndTime } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { systemSecrets } from '../../runtime/random.js';
import { type CommonOptions, decimalNumber, dirOption, jsonOption } from '../options.js';
import { printResult } from '../output.js';
import { timeIn, zoneOption } from '../times.js';

type Flags<More = object> = CommonOptions & { readonly reason: string; readonly zone: string } & More;

export const areasOption = (): Option =>
  new Option('--areas <areas>', 'the areas that a DSO may restrict, with commas between them').argParser((text) =>
    text.split(',').flatMap((area) => area.trim() || []),
  );

/** `make` gives the arguments, and what to say once they are applied. */
function amend<Name extends TransactionName>(
  { dir, json }: Flags,
  name: Name,
  make: (tso: Ledger) => Promise<[args: TransactionArgs<Name>, done: () => Promise<string> | string]>,
): Promise<void> {
  return withLedger(dir, 'tso', async (tso) => {
    const [args, done] = await make(tso);
    const applied = await submitNow(tso, systemSecrets, name, args);
    const text = await done();
    printResult(json, applied, () => text);
  });
}

/** How the TSO puts something right. Each leaves a record with its reason. */
export function addAmendmentCommands(ledger: Command): void {
  const command = (name: string, description: string): Command =>
    ledger
      .command(name)
      .description(description)
      .requiredOption('--reason <text>', 'every party can read it')
      .addOption(dirOption())
      .addOption(zoneOption())
      .addOption(jsonOption());
  const price = decimalNumber(-MAX_PRICE_CENTS_PER_MWH / 100, MAX_PRICE_CENTS_PER_MWH / 100);

  command('resolve', 'say how much is paid of what is disputed, held or forfeited in a closed ISP')
    .argument('<time>', 'any time within the ISP')
    .requiredOption('--pay-pct <percent>', 'the share of the money in question that is paid', decimalNumber(0, 100))
    .option('--bsp <name>', 'needed when several were activated')
    .action(resolve);
  command('correct-prices', "correct an ISP's prices; its settlements and the drivers' rewards follow")
    .argument('<time>', 'any time within the ISP')
    .option('--up <eur>', 'the right upward price, in EUR/MWh', price)
    .option('--down <eur>', 'the right downward price, in EUR/MWh', price)
    .action(correctPrices);
  command('amend', 'give a party a new key or other areas, revoke it, or admit it again')
    .argument('<name>')
    .option('--identity <identity>', 'its new MSP id or public key')
    .addOption(areasOption())
    .option('--revoke', 'it can then write and read nothing')
    .addOption(new Option('--admit').conflicts('revoke'))
    .action(amendParty);
  command('retract-rulebook', 'take back a rulebook that no bid or window is bound by')
    .argument('<time>', 'at which it starts')
    .action((time: string, flags: Flags) =>
      amend(flags, 'retractRulebook', async () => [
        { fromMs: timeIn(flags.zone, time), reason: flags.reason },
        () => 'The rulebook is retracted.',
      ]),
    );
  command('retract-windows', "take back the TSO's windows from a time on, while none of them is judged")
    .argument('<time>')
    .requiredOption('--bsp <name>', 'only the records about this BSP')
    .action((time: string, flags: Flags<{ bsp: string }>) =>
      amend(flags, 'retractDispatch', async () => [
        { bsp: flags.bsp, fromMs: timeIn(flags.zone, time), reason: flags.reason },
        () => 'The windows are retracted.',
      ]),
    );
}

function resolve(time: string, flags: Flags<{ payPct: number; bsp?: string }>): Promise<void> {
  const { zone, reason, payPct } = flags;
  return amend(flags, 'resolveIsp', async (tso) => {
    const isp = await ispAt(tso, timeIn(zone, time));
    const place = { bsp: await activatedBsp(tso, isp, flags.bsp), ispStartMs: isp.fromMs };
    const done = async (): Promise<string> => {
      const { settlement } = await tso.query('getIsp', place);
      return `${dateAndTime(isp.fromMs, zone)} ${place.bsp}: ${settlement ? paymentText(settlement) : 'resolved, and waits for its price'}.`;
    };
    return [{ ...place, releasedBp: Math.round(100 * payPct), reason }, done];
  });
}

function correctPrices(time: string, flags: Flags<{ up?: number; down?: number }>): Promise<void> {
  const { zone, reason, up, down } = flags;
  if ((up ?? down) === undefined) throw new InputError('give --up, --down or both');
  const cents = (eur: number | undefined): number | null => (eur === undefined ? null : Math.round(100 * eur));
  return amend(flags, 'correctPrices', async (tso) => {
    const { fromMs: ispStartMs } = await ispAt(tso, timeIn(zone, time));
    const args = { ispStartMs, upCentsPerMWh: cents(up), downCentsPerMWh: cents(down), reason };
    return [args, () => `Corrected the prices of ${dateAndTime(ispStartMs, zone)}.`];
  });
}

function amendParty(
  name: string,
  flags: Flags<{ identity?: string; areas?: string[]; revoke?: true; admit?: true }>,
): Promise<void> {
  const { reason, identity, areas, revoke, admit } = flags;
  if ((identity ?? areas ?? revoke ?? admit) === undefined)
    throw new InputError('give --identity, --areas, --revoke or --admit');
  const isRevoked = revoke ?? (admit && false);
  return amend(flags, 'amendParty', async () => [
    { name, atMs: Date.now(), reason, identity, areas, isRevoked },
    () => `Amended ${name} in the register.`,
  ]);
}
