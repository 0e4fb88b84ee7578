import { setTimeout } from 'node:timers/promises';
import type { Pattern } from '../bsp/rehearsal/pattern.js';
import { isUnderWay, type RehearsalView } from '../bsp/rehearsal/record.js';
import { type AskGateway, GatewayNotRunning } from '../deployment/gateway-client.js';
import { InputError } from '../runtime/errors.js';
import type { Recording } from './outcome.js';

const PATH = '/api/rehearsal';
const POLL_MS = 1_000;

export interface Following {
  /** With all samples so far. */
  onView(view: RehearsalView): void;
  /** Ends the following, and gives what there is. */
  readonly signal: AbortSignal;
}

export const latestRehearsal = (ask: AskGateway): Promise<RehearsalView> => ask(PATH);

export const startRehearsal = (ask: AskGateway, pattern: Pattern, afterBids: boolean): Promise<RehearsalView> =>
  ask(PATH, { pattern, afterBids });

export const abortRehearsal = (ask: AskGateway): Promise<RehearsalView> => ask(`${PATH}/abort`, {});

/** It may have ended by itself since the last look. */
export async function abortUnlessOver(ask: AskGateway): Promise<RehearsalView> {
  try {
    return await abortRehearsal(ask);
  } catch (error) {
    const view = await latestRehearsal(ask);
    if (isUnderWay(view.rehearsal)) throw error;
    return view;
  }
}

/** Until it ends, the gateway goes away, or the signal comes. */
export async function followRehearsal(
  ask: AskGateway,
  first: RehearsalView,
  { onView, signal }: Following,
): Promise<RehearsalView> {
  let view = first;
  while (isUnderWay(view.rehearsal) && !signal.aborted) {
    onView(view);
    await setTimeout(POLL_MS);
    const { rehearsal, samples } = view;
    try {
      const next = await ask<RehearsalView>(`${PATH}?afterMs=${samples.at(-1)?.[0] ?? 0}`);
      if (next.rehearsal?.askedMs !== rehearsal.askedMs) return cutOff(view, 'another rehearsal took its place');
      view = { ...next, samples: [...samples, ...next.samples] };
    } catch (error) {
      if (!(error instanceof GatewayNotRunning)) throw error;
      return cutOff(view, 'the gateway stopped answering');
    }
  }
  return view;
}

function cutOff(view: RehearsalView, why: string): RehearsalView {
  return { ...view, rehearsal: view.rehearsal && { ...view.rehearsal, state: 'aborted', why } };
}

/** Of a rehearsal that is over. */
export function recordingOf({ bsp, rehearsal, samples }: RehearsalView): Recording {
  if (rehearsal === null) throw new InputError('this gateway has run no rehearsal; start one with --live');
  const { pattern, run, why } = rehearsal;
  if (run === null) throw new InputError(`the rehearsal did not begin: ${why}`);
  return { pool: { kind: 'live', bsp }, pattern, run, metered: samples, truth: null, abortedBecause: why };
}
