import { bspNames } from '../1-parties/register.js';
import { loadSession } from '../2-logging/session-state.js';
import { loadReview, markStale } from '../4-judging/review.js';
import { canonicalJson } from '../core/canonical.js';
import type { HandshakeRecord } from '../core/records.js';
import { FOREVER_MS, within } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { saveFact } from './facts.js';
import { type Claim, type Double, loadName, loadNames, loadVouched, SHARDS, saveName } from './names.js';

/**
 * A car is sold twice while two sessions count under its witness's name. Another BSP's session counts only if a
 * witness has spoken of the car to that BSP, so a name that is merely copied from the ledger harms its copier alone.
 * Each BSP looks at the others and writes only its own state, so none can make work for another.
 */
export async function findDoubles(store: Workspace, bsp: string, name: string): Promise<void> {
  const entry = await loadName(store, bsp, name);
  if (entry === undefined) return;
  const rivals: Double[] = [];
  for (const other of await bspNames(store)) {
    const theirs = other === bsp ? [] : (await loadVouched(store, other, name.charAt(0)))[name];
    for (const claim of theirs ?? []) rivals.push({ ...claim, bsp: other });
  }
  const { horizonMs } = await loadReview(store, bsp);
  const claims: Claim[] = [];
  for (const claim of entry.claims) {
    const own = entry.claims
      .filter((other) => other !== claim)
      .map(({ pseudonym, span }) => ({ bsp, pseudonym, span }));
    const found = [...own, ...rivals].flatMap((other) =>
      within([other.span], claim.span).map((span) => ({ ...other, span })),
    );
    // The other may have been forgotten by now, but what was found stands.
    const past = (claim.doubles ?? []).filter(({ span }) => span[1] <= horizonMs);
    const doubles = [...past, ...found.filter(({ span }) => span[1] > horizonMs)];
    if (canonicalJson(doubles) === canonicalJson(claim.doubles ?? [])) {
      claims.push(claim);
      continue;
    }
    claims.push({ ...claim, doubles: doubles.length > 0 ? doubles : undefined });
    await markStale(store, bsp, [claim.span[0], FOREVER_MS]);
    await markHandshake(store, bsp, claim, doubles[0]);
  }
  if (claims.some((claim, i) => claim !== entry.claims[i])) await saveName(store, bsp, name, { ...entry, claims });
}

/** For what other BSPs have logged since this one last looked. */
export async function findAllDoubles(store: Workspace, bsp: string): Promise<void> {
  for (const shard of SHARDS)
    for (const name of Object.keys(await loadNames(store, bsp, shard)).sort()) await findDoubles(store, bsp, name);
}

async function markHandshake(store: Workspace, bsp: string, claim: Claim, double: Double | undefined): Promise<void> {
  const session = await loadSession(store, bsp, claim.pseudonym);
  const key = session?.asset === claim.asset ? session.facts['plug-in']?.[0] : undefined;
  const handshake = key && (await store.get<HandshakeRecord>(key));
  if (!key || !handshake) return;
  await saveFact(store, key, { ...handshake, soldTwice: double && { bsp: double.bsp, pseudonym: double.pseudonym } });
}
