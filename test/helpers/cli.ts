import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { waitUntil } from '../../src/runtime/wait.js';
import { ROOT } from './basics.js';

const MAIN = join(ROOT, 'dist/src/cli/main.js');

export function run(file, args, options = {}) {
  return new Promise((resolve) => {
    const child = execFile(file, args, { maxBuffer: 1 << 28, ...options }, (error, stdout, stderr) => {
      resolve({ code: error ? error.code : 0, stdout, stderr, json: () => JSON.parse(stdout) });
    });
    onTestFinished(() => void child.kill('SIGKILL'));
  });
}

/** Runs the built command to its end. */
export const afrr = (...args) => run(process.execPath, [MAIN, ...args]);

export const afrrWith = (env, ...args) => run(process.execPath, [MAIN, ...args], { env: { ...process.env, ...env } });

export const startAfrr = (...args) => startService(process.execPath, [MAIN, ...args]);

/** Starts a program that is killed when the test ends. */
export function startService(file, args) {
  const child = spawn(file, args);
  const exited = once(child, 'close');
  const service = {
    child,
    output: '',
    async waitFor(pattern, timeoutMs = 30_000) {
      await waitUntil(() => pattern.test(service.output), timeoutMs, `${pattern}`, 50).catch((error) => {
        throw new Error(`${error.message} from ${args.slice(0, 2)}:\n${service.output.slice(-3_000)}`);
      });
      return pattern.exec(service.output);
    },
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      service.output += data;
    });
  }
  onTestFinished(() => service.stop('SIGKILL'));
  return service;
}

export async function startBsp(dir, ...args) {
  const bsp = startAfrr('bsp', '--dir', dir, '--ocpp-port', '0', '--http-port', '0', '--mqtt-port', '0', ...args);
  const [line] = await bsp.waitFor(/^.*the gateway serves.*$/m);
  return Object.assign(bsp, JSON.parse(line));
}
