import type { Rulebook } from '../../rules/rulebook.js';
import type { Setpoint } from '../../rules/series.js';
import { periodStartMs } from '../../rules/units.js';
import { rulebookAt, rulebookHistory, rulebookIn } from '../1-parties/rulebooks.js';
import { keys } from '../core/keys.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { faultInCover } from './bid-opening.js';
import {
  countLogged,
  type DispatchHead,
  type DispatchWindow,
  formerBidsAt,
  headAfter,
  loadClosedUntilMs,
  loadDispatchHead,
} from './dispatch-log.js';

/** Puts a window of the TSO's in the queue for judging, after stand-ins for those that it has left out. */
export async function enqueue(store: Workspace, bsp: string, window: DispatchWindow): Promise<void> {
  const rulebook = await rulebookAt(store, window.startMs);
  let head = await loadDispatchHead(store, bsp);
  const [closedUntilMs, history] = [await loadClosedUntilMs(store, bsp), await rulebookHistory(store)];
  const isOpen = (startMs: number): boolean => startMs >= closedUntilMs && rulebookIn(history, startMs) === rulebook;
  for (const next of [...standInsBefore(window, head, rulebook, isOpen), window]) {
    const inForce = carriedOn(withFormer(next, head, rulebook), next.startMs === head.untilMs ? head.setpointW : 0);
    const fault = faultIn(inForce);
    if (fault !== null) throw new Refusal('conflict', fault);
    store.put(keys.dispatch(bsp, head.windows), inForce);
    head = headAfter(inForce, head.windows, rulebook.windowMs);
  }
  store.put(keys.dispatchHead(bsp), head);
  await countLogged(store, bsp, periodStartMs(window.startMs, rulebook.ispMs), 1);
}

function withFormer(window: DispatchWindow, head: DispatchHead, rulebook: Rulebook): DispatchWindow {
  const former = formerBidsAt(head, window.startMs, rulebook);
  return former ? { ...window, former } : window;
}

function carriedOn(window: DispatchWindow, setpointW: number): DispatchWindow {
  if (setpointW === 0 || window.setpoints[0]?.[0] === window.startMs) return window;
  const carried: Setpoint = [window.startMs, setpointW];
  return { ...window, setpoints: [carried, ...window.setpoints] };
}

function faultIn(window: DispatchWindow): string | null {
  return window.setpoints.reduce<string | null>((fault, setpoint) => fault ?? faultInCover(window, setpoint), null);
}

/**
 * A gap of up to one ISP is bridged, if the setpoint before it is still covered and the TSO does not end it as it
 * comes back. Any other gap ends the activation, and only the window that a new one needs for its P0 is made up.
 */
function standInsBefore(
  window: DispatchWindow,
  head: DispatchHead,
  rulebook: Rulebook,
  isOpen: (startMs: number) => boolean,
): DispatchWindow[] {
  const { windowMs, ispMs } = rulebook;
  const gapMs = window.startMs - head.untilMs;
  if (gapMs === 0) return [];
  const standIn = (startMs: number): DispatchWindow => {
    const isIn = (otherMs: number): boolean => periodStartMs(otherMs, ispMs) === periodStartMs(startMs, ispMs);
    const bids = isIn(head.lastWindowMs) ? head.bids : isIn(window.startMs) ? window.bids : {};
    return { startMs, setpoints: [], bids, toldW: [], referencesW: [], isGap: true };
  };
  const [firstMs, firstW] = window.setpoints[0] ?? [];
  const startsWith = firstMs === window.startMs ? firstW : undefined;
  if (head.windows > 0 && gapMs <= ispMs && isOpen(head.untilMs) && (head.setpointW === 0 || startsWith !== 0)) {
    const bridge = Array.from({ length: gapMs / windowMs }, (_, i) => standIn(head.untilMs + i * windowMs));
    if (
      [...bridge, window].every((next) => faultIn(carriedOn(withFormer(next, head, rulebook), head.setpointW)) === null)
    )
      return bridge;
  }
  const lastMs = window.startMs - windowMs;
  return startsWith && lastMs > head.untilMs && isOpen(lastMs) ? [standIn(lastMs)] : [];
}
