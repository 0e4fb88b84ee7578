import type { Command } from 'commander';
import type { LedgerRecord } from '../../../../chaincode/contract/core/records.js';
import { activatedBsp, ispAt, requireParty } from '../../../audit/search.js';
import { followActivation, followSession, pseudonymsByAsset } from '../../../audit/trails.js';
import type { LedgerReader } from '../../../ledger/ledger.js';
import { dateAndTime, euros, kilowattHours, timeOfDay } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { wholeNumber } from '../../options.js';
import { print, printJson } from '../../output.js';
import { timeIn } from '../../times.js';
import { asAuditor } from './as-auditor.js';
import { type AuditFlags, activatedBspOption, queryCommand } from './flags.js';
import { isCsv, printCsv, RECORD_COLUMNS, recordCells, recordLine } from './print.js';

type Flags = AuditFlags & { readonly bsp?: string; readonly nth?: number };

export function addFollowCommands(audit: Command): void {
  queryCommand(audit, 'session', 'follow one session from handshake to money')
    .argument('<session>', "its pseudonym, the BSP's or the witness's, or its asset number")
    .option('--bsp <name>', 'whose session it is')
    .option('--nth <n>', 'where several sessions had the pseudonym', wholeNumber(1, 1_000_000))
    .action(session);
  queryCommand(audit, 'activation', 'follow one activation from bid to money')
    .argument('<time>', 'a time during the activation, or earlier in its ISP')
    .addOption(activatedBspOption())
    .action(activation);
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
