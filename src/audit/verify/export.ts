import { createWriteStream, existsSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { InputError } from '../../runtime/errors.js';
import { fileError } from '../../runtime/files.js';
import { linesOf } from '../../runtime/lines.js';
import { type Link, ledgerKindSchema, type Source } from './source.js';

const FORMAT = 'afrr-ledger-export';
const VERSION = 1;
/** Fabric's largest block, in base64. */
const MAX_LINE_CHARS = 140_000_000;

const headerSchema = z.looseObject({ format: z.literal(FORMAT), version: z.int() });
const closingSchema = z.strictObject({ entries: z.int() });

/** JSON Lines: a header, every entry or block, and a closing line by which a file that was cut short is known. */
export async function* exportLines(source: Source, onEnd?: (entries: number) => void): AsyncGenerator<string> {
  try {
    let entries = 0;
    yield `${JSON.stringify({ format: FORMAT, version: VERSION, ...source.kind })}\n`;
    for await (const { link } of source.links(0)) {
      entries += 1;
      yield `${JSON.stringify(link)}\n`;
    }
    yield `${JSON.stringify({ entries })}\n`;
    onEnd?.(entries);
  } finally {
    source.close();
  }
}

/** Gives the number of entries. */
export async function exportLedger(source: Source, outPath: string): Promise<number> {
  await refuseToOverwrite(outPath);
  let written = 0;
  const lines = exportLines(source, (entries) => {
    written = entries;
  });
  await pipeline(lines, createWriteStream(outPath)).catch((error) => {
    throw error?.syscall ? fileError(outPath, error) : error;
  });
  return written;
}

/** A slip of the hand must not turn the ledger, or any other file, into an export. */
async function refuseToOverwrite(path: string): Promise<void> {
  if (!existsSync(path) || !statSync(path).isFile()) return;
  for await (const { text } of linesOf(path, MAX_LINE_CHARS)) {
    if (headerSchema.safeParse(parseLine(text)).success) return;
    throw new InputError(`${path} exists and is not an export; choose another --out`);
  }
}

/** Needs no network and no keys. */
export async function exportSource(path: string): Promise<Source> {
  const lines = linesOf(path, MAX_LINE_CHARS);
  const first = await lines.next();
  if (first.done) throw new InputError(`${path}: the file is empty`);
  let closedAt: number | null = null;
  async function* links(from: number): AsyncGenerator<Link> {
    let skipped = 0;
    for await (const { line, text } of lines) {
      if (skipped++ < from) continue;
      const link = parseLine(text);
      const closing = closedAt === null ? closingSchema.safeParse(link).data : undefined;
      if (closing) closedAt = closing.entries;
      else yield { link: closedAt === null ? link : undefined, place: `line ${line}` };
    }
  }
  const faultInEnd = (entries: number): string | null => {
    if (closedAt === null) return 'the export was cut short: its closing line is missing';
    return closedAt === entries ? null : `the closing line names another end than entry ${entries - 1}`;
  };
  return {
    kind: kindIn(path, parseLine(first.value.text)),
    links,
    faultInEnd,
    close: () => void lines.return(null),
  };
}

function parseLine(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function kindIn(path: string, value: unknown): Source['kind'] {
  const header = headerSchema.safeParse(value).data;
  if (header === undefined) throw new InputError(`${path}, line 1: this is not a file from "afrr audit export"`);
  const kind = ledgerKindSchema.safeParse(header).data;
  if (header.version !== VERSION || kind === undefined)
    throw new InputError(`${path}: this release cannot read version ${header.version} exports of that ledger`);
  return kind;
}
