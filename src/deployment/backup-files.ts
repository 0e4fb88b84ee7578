import { cpSync, existsSync, mkdirSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { z } from 'zod';
import { readProfile } from '../ledger/fabric/profile.js';
import { writeJsonFile } from '../runtime/files.js';
import { paths, readConfig } from './config.js';
import { type FileKind, mapNamedFiles } from './named-files.js';

const FOLDER = 'named';

/** `path` as config.json has it, and the name of its copy. */
export const namedCopySchema = z.strictObject({ path: z.string().min(1), copy: z.string().regex(/^\d+-[\w.-]*$/) });
export type NamedCopy = z.output<typeof namedCopySchema>;

/** Copies the files that config.json names. Some may be missing: it lists every party's wallet, and a machine holds its own. */
export function backUpNamedFiles(dir: string, outDir: string): { copies: NamedCopy[]; missing: string[] } {
  const kinds = new Map<string, FileKind>();
  mapNamedFiles(readConfig(dir), (path, kind) => {
    kinds.set(path, kind);
    return path;
  });
  const missing = [...kinds.keys()].filter((path) => !existsSync(resolve(dir, path)));
  const copies = [...kinds]
    .filter(([path]) => !missing.includes(path))
    .map(([path, kind], index) => {
      const copy = `${index + 1}-${basename(path).replace(/[^\w.-]/g, '_')}`;
      const [from, to] = [resolve(dir, path), join(outDir, FOLDER, copy)];
      mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
      if (kind === 'profile') writeJsonFile(to, readProfile(from));
      else cpSync(from, to, { recursive: true, dereference: true });
      return { path, copy };
    });
  return { copies, missing };
}

/**
 * Puts back those that are missing. Nothing is written outside `dir`: a file that lay elsewhere goes into it, and
 * config.json is changed to say so. Gives the paths that were put back, and where those others went.
 */
export function restoreNamedFiles(
  backupDir: string,
  dir: string,
  copies: readonly NamedCopy[],
): { files: string[]; moved: Map<string, string> } {
  const [files, moved] = [[] as string[], new Map<string, string>()];
  const config = mapNamedFiles(readConfig(dir), (path) => {
    const copy = copies.find((one) => one.path === path)?.copy;
    if (copy === undefined || existsSync(resolve(dir, path))) return path;
    const place = isInside(dir, path) ? path : join(FOLDER, copy);
    if (place !== path) moved.set(path, place);
    if (!files.includes(place)) files.push(place);
    mkdirSync(dirname(resolve(dir, place)), { recursive: true, mode: 0o700 });
    cpSync(join(backupDir, FOLDER, copy), resolve(dir, place), { recursive: true });
    return place;
  });
  if (moved.size > 0) writeJsonFile(paths.config(dir), config);
  return { files, moved };
}

function isInside(dir: string, path: string): boolean {
  const way = relative(dir, resolve(dir, path));
  return !isAbsolute(way) && way.split(sep)[0] !== '..';
}
