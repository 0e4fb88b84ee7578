import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitUntil } from '../../src/runtime/wait.js';
import { ROOT } from './basics.js';

const PATIENCE_MS = 600_000;

/**
 * Every sh block of a page, and every block that is typed. A comment above a block says what the reader does with it:
 * "keeps running", "after Ctrl-C", "typed", "exits with 1", "prints: /…/" or "repeated until it prints: /…/".
 */
export function stepsOf(page) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/(?:<!-- (.*) -->\n)?```(\w+)\n([\s\S]*?)```/g);
  return [...blocks]
    .filter(([, how, language]) => language === 'sh' || how)
    .map(([, how = '', , text]) => {
      const [, source = '', flags] = /prints: \/(.*)\/(\w*)$/.exec(how) ?? [];
      return { text, pattern: new RegExp(source, flags), is: (word) => how.includes(word) };
    });
}

/** Someone at a computer, who does what a page says. */
export class Reader {
  /** The terminals in which a command keeps running. */
  open = [];
  all = [];

  constructor(cwd, env, onFinished) {
    Object.assign(this, { cwd, env: { ...process.env, ...env } });
    onFinished(async () => {
      await Promise.all(this.all.map((terminal) => terminal.signal('SIGKILL')));
      if (process.env.AFRR_TRANSCRIPT)
        writeFileSync(
          process.env.AFRR_TRANSCRIPT,
          this.all.map(({ text, output }) => `$ ${text}${output}\n`).join(''),
          { flag: 'a' },
        );
    });
  }

  async follow(steps) {
    for (const step of steps) {
      if (step.is('after Ctrl-C')) await this.pressCtrlC();
      if (step.is('typed')) await this.type(step);
      else if (step.is('keeps running')) await this.leaveRunning(step);
      else await this.runToEnd(step);
      if (step.text.startsWith('afrr init')) this.takeFreePorts();
    }
  }

  /** In the terminal that was opened last. */
  pressCtrlC() {
    return this.open.pop().signal('SIGINT');
  }

  async type({ text, pattern }) {
    const terminal = this.open.at(-1);
    const seen = terminal.output.length;
    terminal.child.stdin.write(text);
    await this.waitFor(terminal, pattern, seen);
  }

  async leaveRunning({ text, pattern }) {
    const terminal = this.start(`exec ${text}`);
    this.open.push(terminal);
    await this.waitFor(terminal, pattern);
  }

  async runToEnd({ text, pattern, is }) {
    for (const endMs = Date.now() + PATIENCE_MS; ; await sleep(10_000)) {
      const terminal = this.start(text);
      const code = await terminal.ended;
      if (code === Number(is('exits with 1')) && pattern.test(terminal.output)) return;
      if (!is('repeated until') || Date.now() > endMs)
        throw new Error(`${text} ended with ${code}, and should print ${pattern}:\n${terminal.output.slice(-3_000)}`);
    }
  }

  async waitFor(terminal, pattern, seen = 0) {
    const hasPrinted = () => pattern.test(terminal.output.slice(seen));
    await waitUntil(() => hasPrinted() || terminal.hasEnded, PATIENCE_MS, '', 200).catch(() => {});
    if (!hasPrinted()) throw new Error(`${terminal.text} should print ${pattern}:\n${terminal.output.slice(-3_000)}`);
  }

  start(text) {
    // In a process group of its own, as in a terminal, so that a signal also reaches what npm starts.
    const child = spawn('bash', ['-ec', text], { cwd: this.cwd, env: this.env, detached: true });
    const terminal = { text, child, output: '', hasEnded: false };
    terminal.ended = once(child, 'close').then(([code]) => {
      terminal.hasEnded = true;
      return code;
    });
    terminal.signal = (signal) => {
      if (!terminal.hasEnded) process.kill(-child.pid, signal);
      return terminal.ended;
    };
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (data) => {
        terminal.output += data;
      });
    this.all.push(terminal);
    return terminal;
  }

  /** The one thing that a reader need not do. It lets the tutorials run side by side. */
  takeFreePorts() {
    const path = join(this.cwd, 'afrr-data/config.json');
    writeFileSync(path, readFileSync(path, 'utf8').replace(/"port": \d+/g, '"port": 0'));
  }
}
