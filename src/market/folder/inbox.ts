import { existsSync, lstatSync, mkdirSync, readdirSync, renameSync, type Stats, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../runtime/errors.js';
import { fileError, readTextFile } from '../../runtime/files.js';
import { BrokenXml, parseXml, toSecond, type XmlDocument } from '../cim/xml.js';

/** Room for the 2,000 series that Fingrid allows a document. */
export const MAX_FILE_BYTES = 4_000_000;
/** A round ends after this many files, or one file's worth of bytes, so that a flood does not hold up the pool. */
const MAX_FILES_PER_ROUND = 50;
const MAX_NAME_CHARS = 55;
const IN_TRANSIT = /^\.|\.(tmp|temp|part|partial|filepart)$/i;

export interface InboxDeps {
  readonly path: string;
  readonly settleMs: number;
  /** Gives the reason to refuse the document, or null. If it throws, the file stays and is offered again. */
  readonly take: (document: XmlDocument) => string | null;
  readonly onSetAside: (file: string, reason: string) => void;
}

interface Sighting {
  readonly stamp: string;
  readonly sinceMs: number;
  /** Set once the file is dealt with, so that one which cannot be moved is not dealt with again. */
  refusal?: string | null;
  isUnfinished?: boolean;
}

/** The folder that the BSP's own transport fills. No file is deleted: each ends in `done` or in `refused`. */
export class InboxFolder {
  private sightings = new Map<string, Sighting>();

  constructor(private readonly deps: InboxDeps) {
    try {
      mkdirSync(deps.path, { recursive: true });
    } catch (error) {
      throw fileError(deps.path, error);
    }
  }

  /** A file that fails does not hold up the others; the first failure is thrown at the end. */
  round(nowMs: number): void {
    const files = this.files();
    const earlier = this.sightings;
    this.sightings = new Map();
    const failures: unknown[] = [];
    let [filesRead, bytesRead] = [0, 0];
    for (const [name, stats] of files) {
      const stamp = `${stats.ino}/${stats.size}/${stats.mtimeMs}`;
      const known = earlier.get(name);
      const sighting: Sighting = known?.stamp === stamp ? known : { stamp, sinceMs: nowMs };
      this.sightings.set(name, sighting);
      const isSettled = Math.abs(nowMs - sighting.sinceMs) >= this.deps.settleMs;
      if (sighting.isUnfinished && !isSettled) continue;
      try {
        if (sighting.refusal === undefined) {
          if (filesRead >= MAX_FILES_PER_ROUND || bytesRead >= MAX_FILE_BYTES) continue;
          [filesRead, bytesRead] = [filesRead + 1, bytesRead + (stats.size > MAX_FILE_BYTES ? 0 : stats.size)];
          Object.assign(sighting, this.read(name, stats, isSettled));
        }
        if (sighting.refusal === undefined) continue;
        this.putAway(name, sighting.refusal, nowMs);
        this.sightings.delete(name);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  /** Oldest first. */
  private files(): [string, Stats][] {
    const { path } = this.deps;
    try {
      return readdirSync(path)
        .filter((name) => !IN_TRANSIT.test(name))
        .map((name): [string, Stats | undefined] => [name, lstatSync(join(path, name), { throwIfNoEntry: false })])
        .filter((file): file is [string, Stats] => file[1]?.isDirectory() === false)
        .sort(([a, aStats], [b, bStats]) => aStats.mtimeMs - bStats.mtimeMs || (a < b ? -1 : 1));
    } catch (error) {
      throw fileError(path, error);
    }
  }

  private read(name: string, stats: Stats, isSettled: boolean): Pick<Sighting, 'refusal' | 'isUnfinished'> {
    // A pipe would block the process, and a link may lead anywhere.
    if (!stats.isFile()) return { refusal: 'it is not a plain file' };
    if (stats.size > MAX_FILE_BYTES)
      return { refusal: `it has ${stats.size} bytes, and the limit is ${MAX_FILE_BYTES}` };
    let text: string | undefined;
    let document: XmlDocument;
    try {
      text = readTextFile(join(this.deps.path, name), MAX_FILE_BYTES);
      document = parseXml(text, 'the file');
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // Its writer may also still have it locked.
      const mayHeal = error instanceof BrokenXml || text === undefined;
      if (mayHeal && !isSettled) return { isUnfinished: true };
      return { refusal: text?.trim() === '' ? 'the file is empty' : error.message };
    }
    return { refusal: this.deps.take(document) };
  }

  private putAway(name: string, refusal: string | null, nowMs: number): void {
    const { path, onSetAside } = this.deps;
    const folder = join(path, refusal === null ? 'done' : 'refused', toSecond(nowMs).slice(0, 10));
    const shortName = [...name].slice(-MAX_NAME_CHARS).join('');
    let target = join(folder, shortName);
    for (let copy = 2; existsSync(target) || existsSync(`${target}.reason.txt`); copy++)
      target = join(folder, `${copy}-${shortName}`);
    try {
      mkdirSync(folder, { recursive: true });
      renameSync(join(path, name), target);
      if (refusal === null) return;
      onSetAside(target, refusal);
      writeFileSync(`${target}.reason.txt`, `${refusal}\n`, { flag: 'wx' });
    } catch (error) {
      throw fileError(folder, error);
    }
  }
}
