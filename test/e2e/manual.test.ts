import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { describe, test } from 'vitest';
import { ROOT } from '../helpers/basics.js';
import { copyCheckout } from '../helpers/checkout.js';
import { Reader, stepsOf } from '../helpers/manual.js';

/** A zone in which it is evening, so that a departure at 07:30 leaves time to spare. */
function eveningZone() {
  const aheadHours = ((19 - new Date().getUTCHours() + 36) % 24) - 12;
  return `Etc/GMT${aheadHours > 0 ? '-' : '+'}${Math.abs(aheadHours)}`;
}

function newReader({ onTestFinished }, { hasAfrr = true, zone = eveningZone() } = {}) {
  const home = mkdtempSync(join(tmpdir(), 'afrr-manual-'));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  const [bin, cwd] = [join(home, 'bin'), join(home, 'work')];
  for (const dir of [bin, cwd]) mkdirSync(dir);
  if (hasAfrr) symlinkSync(join(ROOT, 'dist/src/cli/main.js'), join(bin, 'afrr'));
  // What npm has set for this run of the tests would send another npm to this checkout.
  const unset = Object.keys(process.env).filter((name) =>
    /^npm_(config_(local|global)_prefix|package|lifecycle)/.test(name),
  );
  const env = {
    ...Object.fromEntries(unset.map((name) => [name, undefined])),
    PATH: bin + delimiter + process.env.PATH,
  };
  return new Reader(cwd, { ...env, TZ: zone, TMPDIR: home, npm_config_prefix: home }, onTestFinished);
}

async function stopAll(reader, expect) {
  const logs = reader.open.map((terminal) => terminal.output).join('');
  while (reader.open.length > 0) expect(await reader.pressCtrlC()).toBe(0);
  expect(logs).toContain('"level":"info"');
  expect(logs).not.toContain('"level":"error"');
}

describe.concurrent('the commands work as they are written', { timeout: 1_200_000 }, () => {
  test('in the README, from a fresh checkout', async (context) => {
    const reader = newReader(context, { hasAfrr: false });
    copyCheckout(reader.cwd);
    const [start, ...others] = stepsOf('README.md');
    await reader.follow([start]);
    const [link] = /http:\S+/.exec(reader.open[0].output.split('The console')[1]);
    context.expect((await fetch(link)).status).toBe(200);
    await reader.pressCtrlC();
    await reader.follow(others.filter(({ is }) => !is('run by .ci/run')));
    for (const { text } of others.filter(({ is }) => is('run by .ci/run')))
      context.expect(readFileSync(join(ROOT, '.ci/run'), 'utf8')).toContain(`\n${text}`);
  });

  test('in the tutorial for a charger', async (context) => {
    const reader = newReader(context);
    await reader.follow(stepsOf('docs/tutorial-charger.md'));
    await stopAll(reader, context.expect);
  });

  test('in the tutorial for the TSO simulator', async (context) => {
    const reader = newReader(context);
    const steps = stepsOf('docs/tutorial-tso.md');
    await reader.follow(steps.slice(0, -1));
    await reader.type({ text: 'much\n', pattern: /"much" is neither/ });
    await stopAll(reader, context.expect);
    await reader.follow(steps.slice(-1));
  });

  test('in the tutorial for a community', async (context) => {
    const reader = newReader(context);
    await reader.follow(stepsOf('docs/tutorial-community.md'));
    await stopAll(reader, context.expect);
  });

  test('in the tutorial for an auditor', async (context) => {
    const reader = newReader(context, { zone: 'Europe/Amsterdam' });
    await reader.follow(stepsOf('docs/tutorial-auditor.md'));
    context.expect(readFileSync(join(reader.cwd, 'isps.csv'), 'utf8').match(/failed/g)).toHaveLength(2);
  });
});
