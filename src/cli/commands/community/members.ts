import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import type { Fact } from '../../../../chaincode/community/facts.js';
import { MAX_ORDERS } from '../../../../chaincode/community/rules/order.js';
import { MAX_CONNECTION_W } from '../../../../chaincode/community/rules/terms.js';
import type { Folder } from '../../../community/folder.js';
import { paths } from '../../../deployment/config.js';
import { loadSigner } from '../../../deployment/party.js';
import { euros } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { systemSecrets } from '../../../runtime/random.js';
import { type CommonOptions, decimalNumber } from '../../options.js';
import { printResult } from '../../output.js';
import { amount, type FolderTools, folderCommand, inFolder, ledgerName, publicKey } from './common.js';
import { inW } from './terms.js';

interface EnrolFlags extends CommonOptions {
  readonly key?: string;
  readonly meterKey?: string;
  readonly connectionKw?: number;
  readonly gateway?: boolean;
  readonly driverAt?: string;
  readonly reserve: number;
  readonly fee: number;
  readonly deposit?: number;
  readonly replace?: boolean;
}

interface JoinFlags extends CommonOptions, Pick<EnrolFlags, 'deposit'> {
  readonly area: string[];
  readonly community?: string;
}

/** Three phases of 25 A. */
const HOME_CONNECTION_W = 17_250;

const depositOption = (): Option => new Option('--deposit <eur>', 'what it has paid in').argParser(amount);

export function addMemberCommands(community: Command): void {
  folderCommand(community, 'enrol', 'admit a home, a gateway or a prepaid driver')
    .argument('<name>', 'its name on the ledger, which every party there can read', ledgerName)
    .option('--key <key>', 'its public key, which "afrr community home" and "join" print', publicKey)
    .option('--meter-key <key>', 'the key that signs its readings, if that is another', publicKey)
    .option(
      '--connection-kw <kw>',
      `the most that it can draw or feed in; ${HOME_CONNECTION_W / 1_000} for a home`,
      decimalNumber(0.001, MAX_CONNECTION_W / 1_000),
    )
    .option('--gateway', 'it orders for many cars, and sells aFRR')
    .addOption(
      new Option('--driver-at <member>', "a prepaid account, for that gateway's chargers")
        .argParser(ledgerName)
        .conflicts(['key', 'meterKey', 'gateway', 'connectionKw']),
    )
    .addOption(
      new Option('--reserve <eur>', 'what a driver must have before a session').argParser(amount).default(2_000, '20'),
    )
    .addOption(new Option('--fee <eur>', 'what a driver pays for an hour connected').argParser(amount).default(0))
    .addOption(depositOption())
    .option('--replace', 'for a name that is enrolled: give it new keys or terms, or take a new meter')
    .action((name: string, flags: EnrolFlags) =>
      inFolder(flags.dir, async (folder, { amend, openMarket }) => {
        const { members, drivers } = await (await openMarket(folder, 'community')).snapshot();
        if (!flags.replace && [...members, ...drivers].some((entry) => entry.name === name))
          throw new InputError(`${name} is enrolled already; add --replace to change it`);
        await amend(folder, enrolmentOf(name, flags));
        printResult(
          flags.json,
          { name },
          () =>
            `Enrolled ${name}${flags.deposit ? `, with ${euros(flags.deposit)}` : '. It needs a deposit before it can trade'}.`,
        );
      }),
    );

  folderCommand(community, 'remove', 'end a membership; its account stays')
    .argument('<name>', 'a member or a driver', ledgerName)
    .action((name: string, { dir, json }: CommonOptions) =>
      inFolder(dir, async (folder, { amend }) => {
        await amend(folder, [{ type: 'remove', ref: systemSecrets(), name }]);
        printResult(
          json,
          { name },
          () => `Removed ${name}. Pay its balance out with "afrr community withdraw" once its rounds are settled.`,
        );
      }),
    );

  for (const [type, description] of [
    ['deposit', 'book money that was paid in'],
    ['withdraw', 'book money that is paid out'],
  ] as const)
    folderCommand(community, type, description)
      .argument('<account>', 'a member, a driver, dso or supplier', ledgerName)
      .argument('<eur>', 'the amount', amount)
      .option('--ref <name>', "the bank's reference, so that a transfer is booked only once", ledgerName)
      .action(
        (account: string, cents: number, { dir, json, ref = systemSecrets() }: CommonOptions & { ref?: string }) =>
          inFolder(dir, async (folder, { amend }) => {
            await amend(folder, [{ type, ref, account, cents }]);
            printResult(
              json,
              { account, cents, ref },
              () => `${euros(cents)} ${type === 'deposit' ? 'to' : 'from'} ${account} is booked, under ${ref}.`,
            );
          }),
      );

  folderCommand(community, 'join', "make this folder's gateway a member, for the cars in some areas")
    .requiredOption(
      '--area <name>',
      'as in "afrr charger add --area"; repeat it for more',
      (text, earlier: string[] = []) => [...earlier, ledgerName(text)],
    )
    .option('--community <name>', 'one that another folder runs on the same ledger', ledgerName)
    .addOption(depositOption())
    .action((flags: JoinFlags) => inFolder(flags.dir, (folder, tools) => join(folder, tools, flags)));
}

function enrolmentOf(
  name: string,
  flags: Omit<EnrolFlags, keyof CommonOptions | 'reserve' | 'fee'> & Partial<EnrolFlags>,
): Fact[] {
  const { key, driverAt: host, gateway = false, connectionKw, deposit: cents, reserve = 0, fee = 0 } = flags;
  const deposit = cents ? [{ type: 'deposit', ref: systemSecrets(), account: name, cents } as const] : [];
  const ref = systemSecrets();
  if (host !== undefined)
    return [
      { type: 'enrolDriver', ref, driver: { name, host, reserveCents: reserve, feeCentsPerHour: fee } },
      ...deposit,
    ];
  if (key === undefined)
    throw new InputError('give the --key of a home or a gateway, or --driver-at for a prepaid account');
  const connectionW = connectionKw === undefined ? (gateway ? MAX_CONNECTION_W : HOME_CONNECTION_W) : inW(connectionKw);
  const member = {
    name,
    key,
    meterKey: flags.meterKey ?? key,
    connectionW,
    maxOrders: gateway ? MAX_ORDERS : 1,
    isBalancing: gateway,
  };
  return [{ type: 'enrol', ref, member }, ...deposit];
}

async function join(
  folder: Folder,
  { amend, openMarket, settingsOf, writeSettings }: FolderTools,
  flags: JoinFlags,
): Promise<void> {
  const { dir, config } = folder;
  const name = flags.community ?? settingsOf(folder).name;
  if (name !== (config.community?.name ?? name))
    throw new InputError(`${dir} belongs to the community ${config.community?.name} already`);
  const [member, key] = [config.bsp, loadSigner(dir, 'bsp').publicKey];
  const { members } = await (await openMarket(folder, 'bsp', name)).snapshot();
  const wasEnrolled = members.some((one) => one.name === member && one.key === key && !one.isRemoved);
  const isOperator = config.community !== undefined && existsSync(paths.key(dir, 'community'));
  if (flags.deposit && (wasEnrolled || !isOperator))
    throw new InputError('--deposit: the operator books that with "afrr community deposit"');
  if (isOperator && !wasEnrolled)
    await amend(folder, enrolmentOf(member, { key, gateway: true, deposit: flags.deposit }));
  writeSettings(folder, { name, gateway: { member, areas: flags.area } });
  printResult(flags.json, { community: name, member, key, areas: flags.area }, () =>
    [
      `From its next start, the gateway trades in ${name} for the cars in ${flags.area.join(', ')}.`,
      ...(wasEnrolled || isOperator
        ? []
        : [`Its operator enrols it with: afrr community enrol ${member} --gateway --key=${key} --deposit EUR`]),
    ].join('\n'),
  );
}
