import type { Command } from 'commander';
import type { LedgerRecord } from '../../../../chaincode/contract/core/records.js';
import { type Explanation, explainIsp } from '../../../audit/explain.js';
import { periodReport } from '../../../audit/period-report.js';
import { activatedBsp, ispAt, requireParty } from '../../../audit/search.js';
import { followActivation, followSession, pseudonymsByAsset } from '../../../audit/trails.js';
import { type AuditResult, withReplayed } from '../../../audit/verify/verify-ledger.js';
import type { LedgerReader } from '../../../ledger/ledger.js';
import { dateAndTime, euros, grouped, kilowattHours, kilowatts, timeOfDay } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { writeTextFile } from '../../../runtime/files.js';
import { dirOption, wholeNumber } from '../../options.js';
import { print, printJson, say, table } from '../../output.js';
import { dayOrMonth, isoTime, timeIn, zoneOption } from '../../times.js';
import {
  type AuditFlags,
  asAuditor,
  fileOption,
  isCsv,
  printCsv,
  queryCommand,
  RECORD_COLUMNS,
  recordCells,
  recordLine,
  sourceOf,
  stateOption,
} from './common.js';

type Flags = AuditFlags & { readonly bsp?: string; readonly vehicles?: boolean; readonly nth?: number };
const BSP_OPTION = ['--bsp <name>', 'needed when several were activated'] as const;
const SAMPLE_COLUMNS = ['setpointW', 'poolW', 'baselineW', 'deltaW', 'lowerW', 'upperW', 'toleranceW'] as const;

export function addFollowCommands(audit: Command): void {
  queryCommand(audit, 'session', 'follow one session from handshake to money')
    .argument('<session>', "its pseudonym, the BSP's or the witness's, or its asset number")
    .option('--bsp <name>', 'whose session it is')
    .option('--nth <n>', 'where several sessions had the pseudonym', wholeNumber(1, 1_000_000))
    .action(session);
  queryCommand(audit, 'activation', 'follow one activation from bid to money')
    .argument('<time>', 'a time during the activation, or earlier in its ISP')
    .option(...BSP_OPTION)
    .action(activation);
  queryCommand(audit, 'explain', "explain an ISP's verdict, sample by sample")
    .argument('<time>', 'any time within the ISP')
    .option(...BSP_OPTION)
    .option('--vehicles', "each vehicle's part in the sample at that very time")
    .action((time: string, flags: Flags) => (flags.vehicles ? vehicles(time, flags) : explain(time, flags)));
  audit
    .command('report')
    .description("verify the ledger, and write a day's or a month's verdicts and money as one HTML page")
    .argument('<period>', 'a day or a month, such as 2026-01-15, 2026-01, yesterday or last-month')
    .option('--out <file>', 'afrr-audit-PERIOD.html without it')
    .option('--bsp <name>', 'only this BSP')
    .addOption(dirOption())
    .addOption(fileOption())
    .addOption(stateOption())
    .addOption(zoneOption())
    .action(async (period: string, { out = `afrr-audit-${period}.html`, ...flags }: Flags & { out?: string }) => {
      const frame = { ...dayOrMonth(flags.zone, period), zone: flags.zone };
      if (!/\.html?$/i.test(out)) throw new InputError('--out must end in .html');
      const write = async (ledger: LedgerReader, verified: AuditResult): Promise<void> => {
        await requireParty(ledger, flags.bsp);
        writeTextFile(out, await periodReport(ledger, frame, verified, flags.bsp));
        say(`Wrote ${out}, from the ledger as verified up to the head ${verified.head}.`);
      };
      await withReplayed(await sourceOf(flags), write, { statePath: flags.state });
    });
}

function printTrail(
  trail: { readonly records: readonly LedgerRecord[] },
  { format, zone }: Flags,
  closing: readonly string[],
): void {
  if (format === 'json') printJson(trail);
  else if (isCsv(format))
    printCsv(
      format,
      RECORD_COLUMNS,
      trail.records.map((record) => recordCells(record, zone)),
    );
  else print([...trail.records.map((record) => recordLine(record, zone)), '', ...closing].join('\n'));
}

/** Each BSP numbers its own assets. */
async function sessionOfAsset(
  ledger: LedgerReader,
  asset: number,
  named: string | undefined,
): Promise<{ pseudonym: string; bsp: string }> {
  const found: { pseudonym: string; bsp: string }[] = [];
  for (const { name: bsp, role } of await ledger.query('listParties', {})) {
    const pseudonym =
      role === 'bsp' && (named ?? bsp) === bsp && (await pseudonymsByAsset(ledger, bsp, [asset])).get(asset);
    if (pseudonym) found.push({ pseudonym, bsp });
  }
  if (found.length > 1)
    throw new InputError(
      `${found.map(({ bsp }) => bsp).join(' and ')} each have an asset ${asset}; name one with --bsp`,
    );
  if (found[0] === undefined) throw new InputError(`no session has the asset number ${asset}`);
  return found[0];
}

function session(name: string, flags: Flags): Promise<void> {
  const at = (tMs: number): string => dateAndTime(tMs, flags.zone);
  return asAuditor(flags, async (ledger) => {
    const { bsp, nth } = flags;
    await requireParty(ledger, bsp);
    const which = /^\d{1,16}$/.test(name)
      ? await sessionOfAsset(ledger, Number(name), bsp)
      : { pseudonym: name.toLowerCase(), bsp };
    const trail = await followSession(ledger, { ...which, nth });
    const said = Object.entries(trail.witnessed).sort(([, a], [, b]) => a.atMs - b.atMs);
    printTrail(trail, flags, [
      ...(trail.sessions > 1
        ? [`This is number ${nth ?? 1} of ${trail.sessions} sessions with that pseudonym; --nth shows another.`]
        : []),
      said.length === 0
        ? 'No witness has spoken of it.'
        : `Witnessed: ${said.map(([fact, { atMs }]) => `${fact} at ${at(atMs)}`).join(', ')}.`,
      ...trail.shares.map(
        (share) =>
          `ISP ${at(share.ispStartMs)}: gave ${kilowattHours(share.contributionWh)}, earned ${euros(share.driverCents)}.`,
      ),
      trail.driverCents === null
        ? 'It has no bill yet.'
        : `In all the driver ${trail.driverCents > 0 ? 'gets' : 'pays'} ${euros(Math.abs(trail.driverCents))}.`,
    ]);
  });
}

function activation(time: string, flags: Flags): Promise<void> {
  const tMs = timeIn(flags.zone, time);
  return asAuditor(flags, async (ledger) => {
    const trail = await followActivation(ledger, await activatedBsp(ledger, await ispAt(ledger, tMs), flags.bsp), tMs);
    const [first, last] = [trail.firstSampleMs, trail.lastSampleMs].map((sampleMs) => timeOfDay(sampleMs, flags.zone));
    printTrail(trail, flags, [
      `${trail.bsp} was activated from ${first} to ${last}. Energy and money are those of the whole ISPs.`,
    ]);
  });
}

function explain(time: string, flags: Flags): Promise<void> {
  const { format, zone } = flags;
  const tMs = timeIn(zone, time);
  return asAuditor(flags, async (ledger) => {
    const isp = await ispAt(ledger, tMs);
    const explanation = await explainIsp(ledger, await activatedBsp(ledger, isp, flags.bsp), isp);
    if (format === 'json') return printJson(explanation);
    if (format === 'table') return print(explanationText(explanation, zone));
    const rows = explanation.samples.map((sample) => [
      isoTime(sample.tMs, zone),
      ...SAMPLE_COLUMNS.map((column) => sample[column]),
      sample.state,
      sample.why,
    ]);
    printCsv(format, ['time', ...SAMPLE_COLUMNS, 'state', 'why'], rows);
  });
}

const kW = (powerW: number | null): string => (powerW === null ? '-' : grouped(powerW / 1_000, 1));

function explanationText(
  { bsp, fromMs, samples, disputes, reasons, verification, p0s }: Explanation,
  zone: string,
): string {
  const header = ['kW', 'setpoint', 'pool', 'baseline', 'ΔP', 'lower', 'upper', 'tolerance', 'state'];
  const rows = samples.map((sample) => [
    timeOfDay(sample.tMs, zone),
    ...SAMPLE_COLUMNS.map((column) => kW(sample[column])),
    sample.state,
  ]);
  const lines = table([header, ...rows]).split('\n');
  const contradictions = disputes.map(
    ({ windowStartMs, disputes: [[asset, chargerW, witnessW] = [0, 0, 0], ...others] }) => {
      const more = others.length > 0 ? `, and ${others.length} more` : '';
      return `${timeOfDay(windowStartMs, zone)}  asset ${asset}: the charger's log has ${kilowatts(chargerW)}, the witness ${kilowatts(witnessW)}${more}`;
    },
  );
  return [
    ...lines.map((line, i) => `${line}  ${samples[i - 1]?.why ?? ''}`.trimEnd()),
    ...(contradictions.length > 0 ? ['', ...contradictions] : []),
    '',
    `${bsp}, ${dateAndTime(fromMs, zone)}: ${verification?.verdict}.`,
    ...p0s.map(({ tMs, poolW }) => `P0 was taken at ${timeOfDay(tMs, zone)}: ${kilowatts(poolW)}.`),
    ...reasons,
    'With --vehicles and the time of a sample, it shows the sessions behind that sample.',
  ].join('\n');
}

function vehicles(time: string, flags: Flags): Promise<void> {
  const askedMs = timeIn(flags.zone, time);
  return asAuditor(flags, async (ledger) => {
    const isp = await ispAt(ledger, askedMs);
    const tMs = askedMs - (askedMs % isp.rulebook.sampleMs);
    const bsp = await activatedBsp(ledger, isp, flags.bsp);
    const parts = await ledger.query('getAssetDeltas', { bsp, tMs });
    const names = await pseudonymsByAsset(
      ledger,
      bsp,
      parts.map(({ asset }) => asset),
      tMs + 1,
    );
    const assets = parts.map((part) => ({ ...part, pseudonym: names.get(part.asset) ?? null }));
    const columns = ['asset', 'powerW', 'p0W', 'deltaW', 'pseudonym'] as const;
    if (flags.format === 'json') return printJson({ tMs, assets });
    if (isCsv(flags.format))
      return printCsv(
        flags.format,
        columns,
        assets.map((one) => columns.map((column) => one[column])),
      );
    const rows = assets.map(({ asset, powerW, p0W, deltaW, pseudonym }) => [
      String(asset),
      ...[powerW, p0W, deltaW].map(kW),
      pseudonym ?? 'joined in a sample that no row bears out',
    ]);
    const totals = (['powerW', 'p0W', 'deltaW'] as const).map((name) =>
      kW(assets.some((one) => one[name] === null) ? null : assets.reduce((sumW, one) => sumW + (one[name] ?? 0), 0)),
    );
    print(table([['asset', 'P, kW', 'P0, kW', 'ΔP, kW', 'session'], ...rows, ['pool', ...totals, '']]));
  });
}
