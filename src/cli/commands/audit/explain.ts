import type { Command } from 'commander';
import { type Explanation, explainIsp } from '../../../audit/explain.js';
import { activatedBsp, ispAt } from '../../../audit/search.js';
import { pseudonymsByAsset } from '../../../audit/trails.js';
import { dateAndTime, grouped, kilowatts, timeOfDay } from '../../../report/format.js';
import { print, printJson, table } from '../../output.js';
import { isoTime, timeIn } from '../../times.js';
import { asAuditor } from './as-auditor.js';
import { type AuditFlags, activatedBspOption, queryCommand } from './flags.js';
import { isCsv, printCsv } from './print.js';

type Flags = AuditFlags & { readonly bsp?: string; readonly vehicles?: boolean };
const SAMPLE_COLUMNS = ['setpointW', 'poolW', 'baselineW', 'deltaW', 'lowerW', 'upperW', 'toleranceW'] as const;

export function addExplainCommand(audit: Command): void {
  queryCommand(audit, 'explain', "explain an ISP's verdict, sample by sample")
    .argument('<time>', 'any time within the ISP')
    .addOption(activatedBspOption())
    .option('--vehicles', "each vehicle's part in the sample at that very time")
    .action((time: string, flags: Flags) => (flags.vehicles ? vehicles(time, flags) : explain(time, flags)));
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
