import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { decimalNumber, jsonOption, portNumber } from './options.js';

// What `afrr demo` and `afrr community demo` share.

export interface RunFlags {
  readonly dir?: string;
  readonly headless?: boolean;
  readonly json?: boolean;
  readonly speed: number;
  readonly httpPort?: number;
}

export function addRunOptions(command: Command, usualSpeed: number): Command {
  return command
    .option('--dir <dir>', 'a new folder for the ledger and the log; a temporary one without it')
    .option('--headless', 'run two ISPs under the pilot rulebook as fast as they go, and print the result')
    .addOption(jsonOption().implies({ headless: true }))
    .option(
      '--speed <factor>',
      'how many times faster than real time the live demo runs',
      decimalNumber(0.1, 1_000),
      usualSpeed,
    )
    .option('--http-port <n>', 'the port of the console; a free one without it', portNumber);
}

export function demoFolder({ dir }: RunFlags): string {
  return dir ?? mkdtempSync(join(tmpdir(), 'afrr-demo-'));
}

/** Aborted by Ctrl-C or SIGTERM. */
export function stopSignal(): AbortSignal {
  const stopper = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopper.abort());
  return stopper.signal;
}

export function verdictLine(shortcomings: readonly string[]): string {
  return shortcomings.length === 0 ? 'The demo PASSED.' : `The demo did NOT pass: ${shortcomings.join('; ')}.`;
}
