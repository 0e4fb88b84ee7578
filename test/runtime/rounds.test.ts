import { expect, onTestFinished, test, vi } from 'vitest';
import { clockOf, onGrid } from '../../src/runtime/clock.js';
import { JobWatch } from '../../src/runtime/job-watch.js';
import { clockRounds, cronRounds } from '../../src/runtime/rounds.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { quiet } from '../helpers/basics.js';
import { CLOCK_CHANGES, hostIn } from '../helpers/host-faults.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];

function machineAt(zone, tMs) {
  hostIn(zone);
  vi.useFakeTimers({ now: tMs });
  return clockOf({
    nowMs: () => Date.now(),
    elapsedMs: () => performance.now(),
    after(delayMs, job) {
      const timer = setTimeout(job, delayMs);
      return () => clearTimeout(timer);
    },
    track: (work) => work,
  });
}

test.each(CLOCK_CHANGES)('in %s no round is lost or doubled when the clocks change at %i', (zone, changeMs) => {
  const offsetAt = (tMs) => new Date(tMs).getTimezoneOffset();
  const clock = machineAt(zone, changeMs - 70 * MINUTE);
  expect(offsetAt(changeMs - 1)).not.toBe(offsetAt(changeMs));
  const timesMs = [];
  onTestFinished(cronRounds(clock)('test', 30, (nowMs) => timesMs.push(nowMs)));
  vi.advanceTimersByTime(140 * MINUTE);
  expect(timesMs).toEqual(Array.from({ length: 280 }, (_, i) => changeMs - 70 * MINUTE + 30_000 * (i + 1)));
});

test.each([12 * HOUR, -12 * HOUR])(
  'after a jump of %i ms the rounds and the grid go on, and make nothing up',
  (jumpMs) => {
    const clock = machineAt('Europe/Amsterdam', Date.UTC(2026, 0, 15));
    const turns = { cron: 0, grid: 0 };
    onTestFinished(cronRounds(clock)('test', 2, () => turns.cron++));
    onTestFinished(
      onGrid(
        clock,
        () => 2_000,
        () => turns.grid++,
      ),
    );
    vi.setSystemTime(Date.now() + jumpMs);
    vi.advanceTimersByTime(MINUTE);
    expect(turns).toEqual({ cron: 30, grid: 30 });
  },
);

test('a job stalls when it fails, hangs or is not run; not when it has nothing to do, or waits for a while', async () => {
  const clock = new SimulatedClock(0);
  const jobs = new JobWatch({ clock, rounds: clockRounds(clock), logger: quiet }, clock);
  let isBroken = true;
  jobs.rounds('idle', 5, () => {});
  jobs.rounds('throws', 5, () => isBroken && JSON.parse('x'));
  jobs.rounds('rejects', 5, async () => isBroken && JSON.parse('x'));
  jobs.rounds('hangs', 5, () => new Promise(() => {}));
  jobs.watch('forgotten', () => 5_000);
  jobs.watch('hourly', () => HOUR);
  const stalledAt = async (tMs) => {
    await clock.runUntil(tMs, () => new Promise(setImmediate));
    return jobs.report().flatMap(({ name, isStalled }) => (isStalled ? name : []));
  };
  expect(await stalledAt(30_000)).toEqual([]);
  expect(await stalledAt(31_000)).toEqual(['throws', 'rejects', 'forgotten']);
  isBroken = false;
  expect(await stalledAt(6 * MINUTE)).toEqual(['hangs', 'forgotten']);
});
