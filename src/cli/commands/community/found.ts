import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import type { Fact } from '../../../../chaincode/community/facts.js';
import {
  type MechanismName,
  openRoundMs,
  type PriceStep,
  pricesAt,
  timetableFor,
} from '../../../../chaincode/community/rules/terms.js';
import { RULEBOOKS } from '../../../../chaincode/rules/rulebook.js';
import { priceText } from '../../../community/audit-texts.js';
import { readEnergyPrices } from '../../../datasets/index.js';
import { type LedgerKind, paths } from '../../../deployment/config.js';
import { dateAndTime } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { localUrl } from '../../../runtime/listen.js';
import { systemSecrets } from '../../../runtime/random.js';
import { addFileOptions, type FileFlags, loadFiles } from '../../data-files.js';
import {
  type CommonOptions,
  dirOption,
  ledgerOption,
  logFormatOption,
  logLevelOption,
  portNumber,
  seedOption,
} from '../../options.js';
import { printResult, say } from '../../output.js';
import { type ServeOptions, serve } from '../../serve.js';
import { folderCommand, inFolder, ledgerName, publicKey } from './common.js';
import {
  addTermsOptions,
  mechanismOption,
  type PriceFlags,
  price,
  pricesFrom,
  roundMsOf,
  roundOption,
  type TermsFlags,
  termsFrom,
} from './terms.js';

type MarketFlags = CommonOptions & TermsFlags & PriceFlags & { readonly mechanism?: MechanismName };

interface InitFlags extends MarketFlags {
  readonly name: string;
  readonly ledger: LedgerKind;
  readonly roundMinutes: number;
  readonly dsoKey?: string;
}

interface SetFlags extends MarketFlags, FileFlags {
  readonly energyPrices?: string;
  readonly importMarkup: number;
  readonly exportMarkup: number;
}

export function addFoundingCommands(community: Command): void {
  addTermsOptions(
    folderCommand(community, 'init', 'found a community, in a new folder or on the ledger of an existing one')
      .option('--name <name>', "the community's name on the ledger", ledgerName, 'community')
      .addOption(mechanismOption())
      .addOption(roundOption())
      .addOption(ledgerOption())
      .option('--dso-key <key>', "of the DSO that may make requests; the folder's own without it", publicKey),
  ).action(init);

  community
    .command('serve')
    .description("run the clerk, which keeps the market's time, takes the members' orders and serves the console")
    .addOption(dirOption())
    .option('--http-port <n>', 'the port for members and the console', portNumber)
    .addOption(seedOption())
    .addOption(logLevelOption('info'))
    .addOption(logFormatOption())
    .action((flags: ServeOptions & { httpPort?: number; seed: number }) =>
      serve(flags, async (deployment) => {
        const { runClerk, settingsOf } = await import('../../../community/folder.js');
        const { http } = settingsOf(deployment);
        http.port = flags.httpPort ?? http.port;
        const { httpUrl, httpsUrl } = await runClerk(deployment, flags.seed);
        deployment.host.logger.info({ httpUrl, httpsUrl }, 'the clerk serves');
        if (flags.logFormat === 'text')
          say(`Members and the console reach it at ${httpsUrl ?? httpUrl}. Ctrl-C stops it.`);
      }),
    );

  addFileOptions(
    addTermsOptions(
      folderCommand(community, 'set', "change the market's terms or the supplier's prices").addOption(
        mechanismOption(),
      ),
    )
      .option('--energy-prices <file>', 'day-ahead prices, in place of two fixed ones')
      .option('--import-markup <eur>', 'added to those for a kWh from the grid', price, 0)
      .option('--export-markup <eur>', 'added to those for a kWh that is fed in', price, 0),
  ).action(set);
}

async function init(flags: InitFlags): Promise<void> {
  const { dir, name, ledger, dsoKey, json } = flags;
  const [terms, prices, timetable] = [termsFrom(flags), pricesFrom(flags), timetableFor(roundMsOf(flags))];
  const { initialise } = await import('../../../deployment/init.js');
  const { operatorToken } = existsSync(paths.config(dir))
    ? {}
    : await initialise({ dir, ledger, rulebook: RULEBOOKS.pilot, secrets: systemSecrets });
  await inFolder(dir, async (folder, { foundCommunity, settingsOf }) => {
    await foundCommunity(folder, { name, timetable, terms, prices, dsoKey });
    const url = localUrl('http', settingsOf(folder).http);
    printResult(json, { dir, name, terms, prices, timetable, operatorToken }, () =>
      [
        `Founded ${name} in ${dir}: ${terms.mechanism}, in rounds of ${flags.roundMinutes} min, between ${priceText(prices.exportCentsPerMWh)} and ${priceText(prices.importCentsPerMWh)}.`,
        `Next: afrr community serve --dir ${dir}, and open`,
        operatorToken
          ? `  ${url}/#token=${operatorToken}   (shown only now)`
          : `  ${url} with an operator's token of this folder`,
      ].join('\n'),
    );
  });
}

async function set(flags: SetFlags): Promise<void> {
  const isFixed = (flags.importPrice ?? flags.exportPrice) !== undefined;
  if (isFixed && flags.energyPrices) throw new InputError('give either --energy-prices or fixed prices');
  const [rows] = await loadFiles([['energy-prices', readEnergyPrices, flags.energyPrices]], flags);
  await inFolder(flags.dir, async (folder, { amend, openMarket }) => {
    const { market } = await (await openMarket(folder, 'community')).snapshot();
    const { timetable, clockMs } = market;
    // Orders may be sealed for the open round, and its gate may close before this arrives.
    const fromMs = openRoundMs(timetable, Math.max(clockMs, Date.now() + 10_000)) + timetable.roundMs;
    const fixed = isFixed ? [{ fromMs, ...pricesFrom(flags, pricesAt(market.prices, fromMs)) }] : [];
    const steps = rows ? stepsFrom(rows, fromMs, flags) : fixed;
    const terms = termsFrom(flags, market.terms);
    const facts: Fact[] = [
      ...(JSON.stringify(terms) === JSON.stringify(market.terms)
        ? []
        : [{ type: 'terms', ref: systemSecrets(), terms } as const]),
      ...(steps.length > 0 ? [{ type: 'prices', ref: systemSecrets(), steps } as const] : []),
    ];
    await amend(folder, facts);
    const last = steps.at(-1);
    printResult(flags.json, { terms, steps }, () =>
      [
        facts.some(({ type }) => type === 'terms')
          ? 'The new terms hold from the next round that is cleared.'
          : 'The terms stay as they are.',
        ...(last
          ? [
              `The prices change from ${dateAndTime(steps[0]?.fromMs ?? fromMs, flags.zone)}. Those from ${dateAndTime(last.fromMs, flags.zone)} hold until you set others.`,
            ]
          : []),
      ].join('\n'),
    );
  });
}

function stepsFrom(
  rows: readonly { tMs: number; centsPerMWh: number }[],
  fromMs: number,
  flags: SetFlags,
): PriceStep[] {
  if (flags.exportMarkup > flags.importMarkup) throw new InputError('--export-markup is above --import-markup');
  if ((rows.at(-1)?.tMs ?? 0) < fromMs)
    throw new InputError(`${flags.energyPrices}: it has no price from ${dateAndTime(fromMs, flags.zone)} on`);
  return rows
    .slice(
      Math.max(
        0,
        rows.findLastIndex(({ tMs }) => tMs <= fromMs),
      ),
    )
    .map(({ tMs, centsPerMWh }) => ({
      fromMs: Math.max(fromMs, tMs),
      importCentsPerMWh: centsPerMWh + flags.importMarkup,
      exportCentsPerMWh: centsPerMWh + flags.exportMarkup,
    }));
}
