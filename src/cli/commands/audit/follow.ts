import type { Command } from 'commander';
import type { LedgerRecord } from '../../../../chaincode/contract/records.js';
import { dayReport } from '../../../audit/day-report.js';
import { type Explanation, explainIsp } from '../../../audit/explain.js';
import { activatedBsp, ispAt } from '../../../audit/search.js';
import { followActivation, followSession } from '../../../audit/trails.js';
import { csv } from '../../../report/csv.js';
import { dateAndTime, euros, grouped, kilowattHours, kilowatts, timeOfDay } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { writeTextFile } from '../../../runtime/files.js';
import { dirOption } from '../../options.js';
import { print, printJson, say, table } from '../../output.js';
import { isoTime, periodIn, timeIn, zoneOption } from '../../times.js';
import {
  type AuditFlags,
  asAuditor,
  fileOption,
  queryCommand,
  RECORD_COLUMNS,
  recordCells,
  recordLine,
} from './common.js';

type Flags = AuditFlags & { readonly bsp?: string; readonly vehicles?: boolean };
const BSP_OPTION = ['--bsp <name>', 'needed when several were activated'] as const;
const SAMPLE_COLUMNS = ['setpointW', 'poolW', 'baselineW', 'deltaW', 'lowerW', 'upperW', 'toleranceW'] as const;

export function addFollowCommands(audit: Command): void {
  queryCommand(audit, 'session', 'follow one session from handshake to money')
    .argument('<pseudonym>', "the BSP's or the witness's")
    .action(session);
  queryCommand(audit, 'activation', 'follow one activation from bid to money')
    .argument('<time>', 'in it, or earlier in its ISP')
    .option(...BSP_OPTION)
    .action(activation);
  queryCommand(audit, 'explain', "explain an ISP's verdict, sample by sample")
    .argument('<time>', 'in the ISP')
    .option(...BSP_OPTION)
    .option('--vehicles', "each vehicle's part in the sample at that very time")
    .action((time: string, flags: Flags) => (flags.vehicles ? vehicles(time, flags) : explain(time, flags)));
  audit
    .command('report')
    .description("write a day's verdicts, with the band drawn, as one HTML page")
    .argument('<day>', 'such as 2026-01-15')
    .option('--out <file>', 'afrr-audit-DAY.html without it')
    .option('--bsp <name>', 'only this one')
    .addOption(dirOption())
    .addOption(fileOption())
    .addOption(zoneOption())
    .action((day: string, { out = `afrr-audit-${day}.html`, ...flags }: Flags & { out?: string }) => {
      const frame = { ...periodIn(flags.zone, 'day', day), zone: flags.zone };
      if (!/\.html?$/i.test(out)) throw new InputError('--out must end in .html');
      return asAuditor(flags, async (ledger) => {
        writeTextFile(out, await dayReport(ledger, frame, flags.bsp));
        say(`Wrote ${out}.`);
      });
    });
}

function printTrail(
  trail: { readonly records: readonly LedgerRecord[] },
  { format, zone }: Flags,
  closing: readonly string[],
): void {
  if (format === 'json') printJson(trail);
  else if (format === 'csv') print(csv([RECORD_COLUMNS, ...trail.records.map((record) => recordCells(record, zone))]));
  else print([...trail.records.map((record) => recordLine(record, zone)), '', ...closing].join('\n'));
}

function session(pseudonym: string, flags: Flags): Promise<void> {
  const at = (tMs: number): string => dateAndTime(tMs, flags.zone);
  return asAuditor(flags, async (ledger) => {
    const trail = await followSession(ledger, pseudonym.toLowerCase());
    const said = Object.entries(trail.witnessed).sort(([, a], [, b]) => a.atMs - b.atMs);
    printTrail(trail, flags, [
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
    print(csv([['time', ...SAMPLE_COLUMNS, 'state', 'why'], ...rows]));
  });
}

const kW = (powerW: number | null): string => (powerW === null ? '-' : grouped(powerW / 1_000, 1));

function explanationText({ bsp, fromMs, samples, disputes, reasons, verification }: Explanation, zone: string): string {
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
    ...reasons,
  ].join('\n');
}

function vehicles(time: string, flags: Flags): Promise<void> {
  const askedMs = timeIn(flags.zone, time);
  return asAuditor(flags, async (ledger) => {
    const isp = await ispAt(ledger, askedMs);
    const tMs = askedMs - (askedMs % isp.rulebook.sampleMs);
    const assets = await ledger.query('getAssetDeltas', { bsp: await activatedBsp(ledger, isp, flags.bsp), tMs });
    const rows = assets.map(({ asset, powerW, p0W, deltaW }) => [asset, powerW, p0W, deltaW]);
    if (flags.format === 'json') printJson({ tMs, assets });
    else if (flags.format === 'csv') print(csv([['asset', 'powerW', 'p0W', 'deltaW'], ...rows]));
    else
      print(
        table([
          ['asset', 'P, kW', 'P0, kW', 'ΔP, kW'],
          ...rows.map(([asset, ...powersW]) => [String(asset), ...powersW.map(kW)]),
        ]),
      );
  });
}
