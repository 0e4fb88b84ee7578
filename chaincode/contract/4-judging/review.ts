import { periodAt } from '../1-parties/rulebooks.js';
import { loadClosedUntilMs } from '../2-logging/dispatch-log.js';
import { keys } from '../core/keys.js';
import { holds, merged, type Span, within } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';

/** An ISP that has a verdict, which facts can still change. */
export interface OpenIsp {
  readonly isp: Span;
  /** The samples that its vehicles' ΔP are measured from. */
  readonly originsMs: readonly number[];
  /** Where something has changed since its windows were weighed. */
  readonly stale: Span | null;
}

/**
 * What a new fact has outdated. A fact only leaves its mark here, and the work is done anew from all the facts, so
 * their order cannot matter. Each transaction does a bounded part of it, and an ISP's close does the rest.
 */
export interface Review {
  readonly open: readonly OpenIsp[];
  /** Without a witness there is nothing to look up. */
  readonly isWitnessed: boolean;
  /** The windows that have both rows and statements. */
  readonly spoken: readonly Span[];
  readonly uncompared: readonly Span[];
  /** No open ISP rests on anything before it. */
  readonly horizonMs: number;
}

const NOTHING: Review = { open: [], isWitnessed: false, spoken: [], uncompared: [], horizonMs: 0 };

export async function loadReview(store: Workspace, bsp: string): Promise<Review> {
  return (await store.get<Review>(keys.review(bsp))) ?? NOTHING;
}

export async function revise(
  store: Workspace,
  bsp: string,
  change: (review: Review) => Partial<Review>,
): Promise<void> {
  const review = await loadReview(store, bsp);
  await store.update(keys.review(bsp), { ...review, ...change(review) });
}

export async function noteWitnessed(store: Workspace, bsp: string): Promise<void> {
  if (!(await loadReview(store, bsp)).isWitnessed) await revise(store, bsp, () => ({ isWitnessed: true }));
}

export async function noteSpoken(store: Workspace, bsp: string, window: Span): Promise<void> {
  await revise(store, bsp, ({ spoken }) => ({ spoken: merged([...spoken, window]) }));
  await markUncompared(store, bsp, window);
}

/** `span` begins where a window does. */
export function markUncompared(store: Workspace, bsp: string, span: Span): Promise<void> {
  return revise(store, bsp, ({ spoken, uncompared }) => ({
    uncompared: merged([...uncompared, ...within(spoken, span)]),
  }));
}

export function markStale(store: Workspace, bsp: string, span: Span): Promise<void> {
  const marked = (open: OpenIsp): OpenIsp => {
    const { isp, originsMs, stale } = open;
    const [hit] = within([isp], originsMs.some((tMs) => holds(span, tMs)) ? [span[0], isp[1]] : span);
    const [fromMs, untilMs] = stale ?? hit ?? isp;
    return hit ? { ...open, stale: [Math.min(fromMs, hit[0]), Math.max(untilMs, hit[1])] } : open;
  };
  return revise(store, bsp, ({ open }) => ({ open: open.map(marked) }));
}

export function noteJudged(store: Workspace, bsp: string, isp: Span, originsMs: readonly number[]): Promise<void> {
  return revise(store, bsp, ({ open }) => {
    const before = open.find((other) => other.isp[0] === isp[0]);
    const all = [...new Set([...(before?.originsMs ?? []), ...originsMs])];
    return {
      open: [...open.filter((other) => other !== before), { isp, originsMs: all, stale: before?.stale ?? null }],
    };
  });
}

export async function noteDisputedSetpoint(store: Workspace, bsp: string, tMs: number): Promise<void> {
  if (tMs < (await loadClosedUntilMs(store, bsp))) return;
  store.put(keys.disputedSetpoint(bsp, (await periodAt(store, 'ispMs', tMs))[0]), true);
  await markStale(store, bsp, [tMs, tMs + 1]);
}
