import { setTimeout } from 'node:timers/promises';
import { type IspSummary, judgedIsps } from '../../audit/isp-summary.js';
import { Teardown } from '../../runtime/service.js';
import { Faults } from './faults.js';
import type { DemoOptions } from './headless.js';
import { type Parties, startParties } from './parties.js';

const STEP_MS = 1_000;
const LOOK_EVERY_STEPS = 20;

export interface LiveDemoOptions extends Omit<DemoOptions, 'onMinute'> {
  /** Simulated seconds a second. */
  readonly speed: number;
  readonly stop: AbortSignal;
  readonly onReady: (parties: Parties) => void;
  readonly onVerdict: (isp: IspSummary) => void;
}

/** Skips the warm-up, then keeps a pace that people can follow, until it is stopped. */
export function runLiveDemo(options: LiveDemoOptions): Promise<void> {
  const { dir, scenario, speed, stop, onReady, onVerdict } = options;
  return Teardown.around(async (teardown) => {
    const faults = new Faults(dir);
    const parties = await startParties(
      { ...options, throughFaults: faults.throughFaults, addDemoRoutes: faults.addDemoRoutes },
      teardown,
    );
    const { clock, auditor, runUntil } = parties;
    faults.parties = parties;
    while (clock.nowMs() < scenario.activated.startMs && !stop.aborted) await runUntil(clock.nowMs() + STEP_MS);
    await faults.set({ underDeliver: options.fault === 'under-deliver' });
    onReady(parties);

    let [fromMs, dueMs] = [0, performance.now()];
    for (let step = 1; !stop.aborted; step++) {
      await runUntil(clock.nowMs() + STEP_MS);
      for (const isp of step % LOOK_EVERY_STEPS === 0 ? await judgedIsps(auditor, { fromMs }) : []) {
        fromMs = isp.startMs + 1;
        onVerdict(isp);
      }
      // A slow machine falls behind, and does not rush to catch up.
      dueMs = Math.max(dueMs + STEP_MS / speed, performance.now() - STEP_MS);
      await setTimeout(Math.max(0, dueMs - performance.now()));
    }
  });
}
