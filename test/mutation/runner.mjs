// A test runner for Stryker that keeps the suite loaded. Vitest's own loads it anew for each of 5,000 mutants.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { expect } from 'vitest';

/** For a quicker run: a mutant that no test has killed by then counts as a survivor, so the score is a lower bound. */
const PATIENCE_MS = Number(process.env.AFRR_MUTANT_MS ?? Number.POSITIVE_INFINITY);
const require = createRequire(resolve('package.json'));
globalThis.__stryker__ ??= {};
const stryker = globalThis.__stryker__;

/** Runs the bundle with as much of Vitest as the suite uses, and gives its tests. */
function load(code) {
  const [tests, cleanUps] = [[], []];
  const test = (name, body) => tests.push({ id: String(tests.length), name, body, cleanUps });
  const each = (rows) => (name, body) => {
    for (const row of rows) test(name, () => (Array.isArray(row) ? body(...row) : body(row)));
  };
  const vitest = { expect, test: Object.assign(test, { each }), onTestFinished: (job) => cleanUps.push(job) };
  new Function('require', code)((name) => (name === 'vitest' ? vitest : require(name)));
  return tests;
}

async function failureOf({ body, cleanUps }) {
  try {
    await body();
    return null;
  } catch (error) {
    return String(error).slice(0, 200);
  } finally {
    for (const job of cleanUps.splice(0)) job();
  }
}

class Runner {
  static inject = [];
  history = new Map();
  capabilities = () => ({ reloadEnvironment: true });

  async init() {
    process.env.AFRR_CONTRACT_SEEDS ??= '4';
    const { outputFiles } = await build({
      absWorkingDir: process.cwd(),
      entryPoints: ['test/mutation/suite.ts'],
      bundle: true,
      write: false,
      platform: 'node',
      packages: 'external',
      define: { 'import.meta.dirname': JSON.stringify(resolve('test/helpers')) },
    });
    this.counting = outputFiles[0].text;
    // Coverage is needed only in the first run, and takes more time than the contract does.
    this.code = this.counting.replaceAll('function cover() {', 'function cover() { return;');
  }

  async dryRun() {
    const tests = [];
    for (const test of load(this.counting)) {
      const startedMs = performance.now();
      stryker.currentTestId = test.id;
      const failureMessage = await failureOf(test);
      const status = failureMessage === null ? 0 : 1;
      tests.push({ id: test.id, name: test.name, status, failureMessage, timeSpentMs: performance.now() - startedMs });
    }
    stryker.currentTestId = undefined;
    return { status: 'complete', tests, mutantCoverage: stryker.mutantCoverage };
  }

  async mutantRun({ activeMutant, testFilter, hitLimit, mutantActivation }) {
    Object.assign(stryker, { activeMutant: undefined, hitLimit, hitCount: 0 });
    this.tests ??= load(this.code);
    stryker.activeMutant = activeMutant.id;
    let nrOfTests = 0;
    const killed = (failureMessage, killedBy) => ({ status: 'killed', failureMessage, killedBy, nrOfTests });
    let { tests } = this;
    try {
      if (mutantActivation === 'static') tests = load(this.code);
    } catch (error) {
      return killed(String(error), []);
    }
    // What has killed most for its time, above all in the same file, is the likeliest to do so again.
    const rate = ({ id }) => {
      const { runs, spentMs, kills } = this.history.get(id) ?? { runs: 0, spentMs: 1, kills: {} };
      const all = Object.values(kills).reduce((sum, count) => sum + count, 0);
      return ((kills[activeMutant.fileName] ?? 0) + (all + 1) / (runs + 1)) / (spentMs / (runs + 1));
    };
    const ranked = tests.filter(({ id }) => testFilter?.includes(id) ?? true).map((test) => [test, rate(test)]);
    const untilMs = performance.now() + PATIENCE_MS;
    for (const [test] of ranked.sort(([, a], [, b]) => b - a)) {
      const startedMs = performance.now();
      if (startedMs > untilMs) break;
      const failure = await failureOf(test);
      const { runs = 0, spentMs = 0, kills = {} } = this.history.get(test.id) ?? {};
      if (failure !== null) kills[activeMutant.fileName] = (kills[activeMutant.fileName] ?? 0) + 1;
      this.history.set(test.id, { runs: runs + 1, spentMs: spentMs + performance.now() - startedMs, kills });
      nrOfTests += 1;
      if (failure !== null) return killed(failure, [test.id]);
    }
    return { status: 'survived', nrOfTests };
  }
}

export const strykerPlugins = [{ kind: 'TestRunner', name: 'loaded-once', injectableClass: Runner }];
