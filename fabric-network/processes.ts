import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { parseInput } from '../src/runtime/errors.js';
import { readJsonFile, writeJsonFile } from '../src/runtime/files.js';
import { waitUntil } from '../src/runtime/wait.js';
import { environmentWith } from './programs.js';

const STOP_TIMEOUT_MS = 10_000;

const recordSchema = z.object({
  version: z.literal(1),
  processes: z.record(z.string(), z.object({ pid: z.int().min(2), birth: z.string(), tag: z.string() })),
});
type Started = z.output<typeof recordSchema>['processes'];

export interface Launch {
  readonly file: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly variables: NodeJS.ProcessEnv;
  /** A running process with another tag is out of date. */
  readonly tag?: string;
}

/** When the process started, which tells it from a later one with the same number; null when there is none. */
function birthOf(pid: number): string | null {
  try {
    if (!existsSync('/proc/self/stat'))
      return (
        execFileSync('ps', ['-o', 'lstart=', '-p', String(pid)], {
          encoding: 'utf8',
          env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
        }).trim() || null
      );
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    return fields[0] === 'Z' ? null : `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}/${fields[19]}`;
  } catch {
    return null;
  }
}

/** The processes that we started for one network. No other is ever signalled. */
export class Processes {
  private readonly path: string;

  constructor(private readonly root: string) {
    this.path = join(root, 'processes.json');
  }

  logPath(name: string): string {
    return join(this.root, 'logs', `${name}.log`);
  }

  /** Undefined unless it is running. */
  find(name: string): Started[string] | undefined {
    const started = this.started()[name];
    return started && birthOf(started.pid) === started.birth ? started : undefined;
  }

  /** A detached process outlives this one, and a Ctrl-C does not reach it. */
  async start(name: string, { file, args, cwd, variables, tag = '' }: Launch, detached: boolean): Promise<void> {
    mkdirSync(join(this.root, 'logs'), { recursive: true });
    const log = openSync(this.logPath(name), 'a');
    const child = spawn(file, args, { cwd, env: environmentWith(variables), detached, stdio: ['ignore', log, log] });
    closeSync(log);
    await once(child, 'spawn');
    child.unref();
    const pid = child.pid ?? 0;
    writeJsonFile(this.path, {
      version: 1,
      processes: { ...this.started(), [name]: { pid, birth: birthOf(pid) ?? '', tag } },
    });
  }

  signal(name: string, signal: NodeJS.Signals): void {
    const running = this.find(name);
    try {
      if (running) process.kill(running.pid, signal);
    } catch {
      // It ended by itself just now.
    }
  }

  async stop(name: string): Promise<void> {
    const ended = (): Promise<void> => waitUntil(() => !this.find(name), STOP_TIMEOUT_MS, `${name} to stop`, 50);
    this.signal(name, 'SIGTERM');
    await ended().catch(() => {
      this.signal(name, 'SIGKILL');
      return ended();
    });
  }

  running(): string[] {
    return Object.keys(this.started()).filter((name) => this.find(name));
  }

  private started(): Started {
    return existsSync(this.path) ? parseInput(recordSchema, readJsonFile(this.path, 65_536), this.path).processes : {};
  }
}
