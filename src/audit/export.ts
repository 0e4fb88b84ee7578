import { createWriteStream, existsSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { MAX_ARGUMENT_CHARS } from '../../chaincode/contract/contract.js';
import { entrySchema } from '../ledger/embedded/entry.js';
import { LedgerFile } from '../ledger/embedded/ledger-file.js';
import { InputError } from '../runtime/errors.js';
import { fileError } from '../runtime/files.js';
import { linesOf } from '../runtime/lines.js';
import { type AuditResult, Replay } from './replay.js';

const FORMAT = 'afrr-ledger-export';
const VERSION = 1;
/** Escaping can double an entry's argument. */
const MAX_LINE_CHARS = 2 * MAX_ARGUMENT_CHARS + 1_000;

const headerSchema = z.object({ format: z.literal(FORMAT), version: z.int(), ledger: z.string() });
const closingSchema = z.strictObject({ entries: z.int(), head: z.string() });
export type ExportSummary = z.output<typeof closingSchema>;

/** JSON Lines: a header, every entry, and a closing line by which a file that was cut short is known. */
export async function exportLedgerFile(ledgerPath: string, outPath: string): Promise<ExportSummary> {
  await refuseToOverwrite(outPath);
  const file = new LedgerFile(ledgerPath, 'existing');
  const summary = { entries: 0, head: '' };
  function* lines(): Generator<string> {
    yield `${JSON.stringify({ format: FORMAT, version: VERSION, ledger: 'embedded' })}\n`;
    for (const entry of file.entries()) {
      summary.entries += 1;
      summary.head = entry.hash;
      yield `${JSON.stringify(entry)}\n`;
    }
    yield `${JSON.stringify(summary)}\n`;
  }
  try {
    file.database.freeze();
    await pipeline(lines, createWriteStream(outPath));
    return summary;
  } catch (error) {
    throw fileError(outPath, error);
  } finally {
    file.database.close();
  }
}

/** A slip of the hand must not turn the ledger, or any other file, into an export. */
async function refuseToOverwrite(path: string): Promise<void> {
  if (!existsSync(path) || !statSync(path).isFile()) return;
  for await (const { text } of linesOf(path, MAX_LINE_CHARS)) {
    if (headerSchema.safeParse(parseLine(text)).success) return;
    throw new InputError(`${path} exists and is not an export; choose another --out`);
  }
}

/** Checks an export with no network and no keys. */
export async function verifyExport(path: string): Promise<AuditResult> {
  const replay = new Replay();
  let hasHeader = false;
  let closing: ExportSummary | null = null;
  for await (const { line, text } of linesOf(path, MAX_LINE_CHARS)) {
    const value = parseLine(text);
    if (!hasHeader) {
      requireHeader(path, value);
      hasHeader = true;
      continue;
    }
    if (closing) return replay.finish(`line ${line}: something follows the closing line`);
    closing = closingSchema.safeParse(value).data ?? null;
    if (closing) continue;
    const entry = entrySchema.safeParse(value);
    const fault = entry.success ? await replay.take(entry.data) : 'it is not an entry';
    if (fault !== null) return replay.finish(`line ${line}: ${fault}`);
  }
  if (!hasHeader) throw new InputError(`${path}: the file is empty`);
  if (closing === null) return replay.finish('the export was cut short: its closing line is missing');
  const result = replay.finish(null);
  if (!result.ok || (result.entries === closing.entries && result.head === closing.head)) return result;
  return { ...result, ok: false, fault: `the closing line names another end than entry ${result.entries - 1}` };
}

function parseLine(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function requireHeader(path: string, value: unknown): void {
  const header = headerSchema.safeParse(value).data;
  if (header === undefined) throw new InputError(`${path}, line 1: this is not a file from "afrr audit export"`);
  if (header.version !== VERSION || header.ledger !== 'embedded') {
    throw new InputError(`${path}: this release cannot read version ${header.version} exports of that ledger`);
  }
}
