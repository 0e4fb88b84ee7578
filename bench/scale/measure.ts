import { type ChildProcess, execFileSync, fork, type Serializable, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import type { Teardown } from '../../src/runtime/service.js';
import type { Dial, LoadCounts, LoadRequest } from './load.js';

export const PASSWORD = 'only-for-the-benchmark';
/** Two windows of the ledger. */
const MEASURED_MS = 40_000;
/** A burst of commands is over when none has come for this long. */
const QUIET_MS = 1_200;
const BURST_TIMEOUT_MS = 120_000;

export interface ServerFigures {
  readonly cpuUsPerMessage: number;
  readonly messagesPerS: number;
  readonly residentMB: number;
  readonly commands: number;
  readonly dispatchMs: number;
  readonly redialMs: number;
}

export const MACHINE = `${cpus().length} x ${cpus()[0]?.model}, Node ${process.versions.node}`;

export const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

function stopWith(teardown: Teardown, child: ChildProcess): void {
  const exited = once(child, 'exit');
  teardown.add(() => child.kill(process.env.AFRR_PROFILE ? 'SIGTERM' : 'SIGKILL') && exited);
}

/** Resolves with the first line of its output that matches. */
export async function startServer(
  teardown: Teardown,
  [file = '', ...args]: string[],
  ready: RegExp,
): Promise<{ child: ChildProcess; line: string }> {
  const child = spawn(file, args);
  stopWith(teardown, child);
  let last = '';
  const line = await new Promise<string>((resolve, reject) => {
    child.once('exit', () => reject(new Error(`${args[0]} ended: ${last}`)));
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (text) => {
        last = text;
        if (ready.test(text)) resolve(text);
      });
    }
  });
  return { child, line };
}

/** A module of this folder in a process of its own, which answers each message with one. */
export class Forked<Request extends Serializable> {
  private readonly child: ChildProcess;
  private readonly died: Promise<never>;

  constructor(teardown: Teardown, module: string) {
    this.child = fork(new URL(`./${module}.js`, import.meta.url));
    this.died = once(this.child, 'exit').then(() => Promise.reject(new Error(`the ${module} process ended`)));
    this.died.catch(() => undefined);
    stopWith(teardown, this.child);
  }

  async ask<Answer>(request: Request): Promise<Answer> {
    this.child.send(request);
    return (await Promise.race([once(this.child, 'message'), this.died]))[0];
  }
}

export class Load extends Forked<LoadRequest> {
  constructor(teardown: Teardown) {
    super(teardown, 'load');
  }

  /** Each gives the time until all are connected. */
  dial(dial: Dial | 'redial'): Promise<number> {
    return this.ask(dial);
  }

  counts(): Promise<LoadCounts> {
    return this.ask('counts');
  }

  /** `trigger` resolves with the moment from which the server knew what to send. */
  async burst(trigger: () => Promise<number>): Promise<{ commands: number; dispatchMs: number }> {
    const before = await this.counts();
    const startedMs = await trigger();
    for (;;) {
      await setTimeout(200);
      const { commands, lastCommandMs } = await this.counts();
      if (lastCommandMs > startedMs && Date.now() - lastCommandMs > QUIET_MS)
        return { commands: commands - before.commands, dispatchMs: lastCommandMs - startedMs };
      if (Date.now() - startedMs > BURST_TIMEOUT_MS)
        throw new Error('the burst of commands did not come, or did not end');
    }
  }

  async steady(server: ChildProcess): Promise<Usage> {
    return (await usageOf([server], [this]))[0] as Usage;
  }
}

export type Usage = Pick<ServerFigures, 'cpuUsPerMessage' | 'messagesPerS' | 'residentMB'>;

/** Of each server, for the meter messages of all the loads. */
export async function usageOf(servers: readonly ChildProcess[], loads: readonly Load[]): Promise<Usage[]> {
  const messagesSoFar = async (): Promise<number> =>
    (await Promise.all(loads.map((load) => load.counts()))).reduce((sum, { meterMessages }) => sum + meterMessages, 0);
  const [before, beforeUs] = [await messagesSoFar(), servers.map(({ pid }) => cpuUsOf(pid))];
  await setTimeout(MEASURED_MS);
  const messages = (await messagesSoFar()) - before;
  return servers.map(({ pid }, i) => ({
    cpuUsPerMessage: Math.round((10 * (cpuUsOf(pid) - (beforeUs[i] ?? 0))) / messages) / 10,
    messagesPerS: Math.round((1_000 * messages) / MEASURED_MS),
    residentMB: Math.round(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1_024),
  }));
}

/** User and system time, of all its threads. */
function cpuUsOf(pid: number | undefined): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .replace(/^.*\) /, '')
    .split(' ');
  return (1e6 * (Number(fields[11]) + Number(fields[12]))) / Number(execFileSync('getconf', ['CLK_TCK']));
}
