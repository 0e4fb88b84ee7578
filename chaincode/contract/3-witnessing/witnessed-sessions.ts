import type { SessionState } from '../2-logging/session-state.js';
import { markStale, markUncompared, noteWitnessed } from '../4-judging/review.js';
import { weakestEvidence } from '../core/records.js';
import { FOREVER_MS } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { findDoubles } from './doubles.js';
import { compareFacts, eventSkewMs, loadWitnessLog, type WitnessLog } from './facts.js';
import { type Claim, loadName, MAX_CLAIMS, saveName } from './names.js';

/**
 * Sets the two logs of a session side by side, and says whether it has a witness's name. Either party's transaction
 * calls it, so their order is free. Its own pseudonym stays a name, so that an alias is no way out from under a witness.
 */
export async function compareSession(store: Workspace, session: SessionState): Promise<boolean> {
  const { bsp, pseudonym, alias, asset, pluggedMs, fromMs = pluggedMs, leftMs = FOREVER_MS } = session;
  const names: { name: string; log: WitnessLog; isVouched: boolean }[] = [];
  for (const name of alias === undefined ? [pseudonym] : [pseudonym, alias]) {
    const log = await loadWitnessLog(store, bsp, name);
    const entry = await loadName(store, bsp, name);
    const isVouched = Object.keys(log).length > 0 || entry?.heard !== undefined || entry?.isVouched === true;
    if (isVouched || name === alias) names.push({ name, log, isVouched });
  }
  if (names.length === 0) return false;

  const { 'plug-in': pluggedIn = 'single', unplug = 'single' } = await compareFacts(
    store,
    session,
    names.map(({ log }) => log),
  );
  if (asset === null) return true;
  // A plug-in says nothing of a car's power once it has had time to start.
  const isPrompt = fromMs - pluggedMs <= (await eventSkewMs(store, fromMs));
  const plugIn = weakestEvidence(pluggedIn, isPrompt ? 'matched' : 'single');
  for (const { name, isVouched } of names)
    await saveClaim(store, bsp, name, isVouched, { pseudonym, asset, span: [fromMs, leftMs], plugIn, unplug });
  return true;
}

async function saveClaim(store: Workspace, bsp: string, name: string, isVouched: boolean, claim: Claim): Promise<void> {
  const entry = await loadName(store, bsp, name);
  const before = entry?.claims.find(({ asset }) => asset === claim.asset);
  const [fromMs, leftMs] = claim.span;
  const isNew = before === undefined || isVouched !== entry?.isVouched;
  const isStartChanged = isNew || before.plugIn !== claim.plugIn;
  if (!isStartChanged && before.unplug === claim.unplug && before.span[1] === leftMs) return;

  const others = (entry?.claims ?? []).filter((other) => other !== before);
  if (others.length >= MAX_CLAIMS) return;
  const claims = [...others, { ...before, ...claim }].sort((a, b) => a.asset - b.asset);
  await saveName(store, bsp, name, { ...entry, isVouched, claims });
  await noteWitnessed(store, bsp);
  if (isNew && entry?.heard) await markUncompared(store, bsp, entry.heard);
  await markStale(store, bsp, [isStartChanged ? fromMs : Math.min(leftMs, before.span[1]), FOREVER_MS]);
  await findDoubles(store, bsp, name);
}
