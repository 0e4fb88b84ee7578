import type { Restriction } from '../rules/restriction.js';
import { periodStartMs } from '../rules/units.js';
import type { Verifier } from '../rules/verifier.js';
import { bspNames } from './1-parties/register.js';
import { loadRestrictions } from './1-parties/restrictions.js';
import { rulebookAt, rulebookHistory, rulebookIn } from './1-parties/rulebooks.js';
import { loadClosedUntilMs } from './2-logging/dispatch-log.js';
import type { Reach } from './2-logging/readings-reach.js';
import { type Member, saveRoster } from './2-logging/roster.js';
import { SHARDS, saveName } from './3-witnessing/names.js';
import type { Cursor } from './4-judging/cursor.js';
import { noteJudged, noteWitnessed } from './4-judging/review.js';
import { type IspPrices, listPrices } from './5-settling/price-book.js';
import { keys, recordKey, version1Keys } from './core/keys.js';
import { CONTRACT_VERSION, EVERY_BSP, type Evidence } from './core/records.js';
import { FOREVER_MS } from './core/spans.js';
import type { Workspace } from './core/workspace.js';

/** An older ISP that was never closed stays as version 1 left it. */
const MOST_OPEN_ISPS = 400;

interface Roster1 {
  readonly members: readonly number[];
  readonly joins: readonly (readonly [asset: number, fromMs: number, startW: number])[];
  readonly leaves: readonly (readonly [asset: number, untilMs: number])[];
  readonly lastAsset: number;
}

interface Cursor1 {
  readonly next: number;
  readonly untilMs: number;
  readonly verifier: Verifier;
  readonly originMs: number | null;
  readonly isp: { readonly startMs: number; readonly endMs: number } | null;
}

type Links1 = Readonly<Record<string, readonly [asset: number, leftMs: number | null]>>;
type Doubt1 = { readonly asset: number; readonly plugIn: Evidence; readonly unplug: Evidence };

/** Carries version 1's working state over, in the first transaction after it. Its records stay as they are. */
export async function upgrade(store: Workspace): Promise<void> {
  const version = await store.get<number>(keys.format);
  if (version === CONTRACT_VERSION) return;
  store.put(keys.format, CONTRACT_VERSION);
  if (version === undefined) return;
  await upgradeRestrictions(store);
  const latest = await store.get<Required<IspPrices>>(version1Keys.latestPrices);
  if (latest) {
    await listPrices(store, latest.ispStartMs - 1, latest.lastKnown);
    await listPrices(store, latest.ispStartMs, latest.published);
  }
  for (const bsp of await bspNames(store)) {
    await upgradeRoster(store, bsp);
    await upgradeNames(store, bsp);
    await upgradeCursor(store, bsp);
  }
}

async function upgradeRestrictions(store: Workspace): Promise<void> {
  const restrictions: Restriction[] = [];
  for (const restriction of await loadRestrictions(store)) {
    const { id, fromMs } = restriction;
    const dso = (await store.getRecord('restriction', fromMs, EVERY_BSP, id))?.dso ?? '';
    store.put(keys.restrictionId(dso, id), recordKey('restriction', fromMs, EVERY_BSP, id));
    restrictions.push({ ...restriction, dso });
  }
  store.put(keys.restrictions, restrictions);
}

async function upgradeRoster(store: Workspace, bsp: string): Promise<void> {
  const roster = await store.get<Roster1>(version1Keys.roster(bsp));
  if (roster === undefined) return;
  const leftMs = new Map(roster.leaves);
  const members = new Map<number, Member>();
  for (const [asset, fromMs, startW] of [...roster.members.map((asset) => [asset, 0, 0] as const), ...roster.joins])
    members.set(asset, { fromMs, untilMs: leftMs.get(asset) ?? FOREVER_MS, isLate: startW !== 0 });
  saveRoster(store, bsp, { members, lastAsset: roster.lastAsset, forgottenUntilMs: 0 });
  const lastMs = await store.get<number>(version1Keys.readingsHead(bsp));
  if (lastMs === undefined) return;
  const { windowMs, sampleMs } = await rulebookAt(store, lastMs);
  store.put<Reach>(keys.readingsReach(bsp), { untilMs: lastMs + windowMs - sampleMs + 1 });
}

async function upgradeNames(store: Workspace, bsp: string): Promise<void> {
  const doubts = new Map(
    ((await store.get<Doubt1[]>(version1Keys.doubts(bsp))) ?? []).map((doubt) => [doubt.asset, doubt]),
  );
  for (const shard of SHARDS) {
    for (const [name, [asset, leftMs]] of Object.entries(
      (await store.get<Links1>(version1Keys.witnessedAssets(bsp, shard))) ?? {},
    )) {
      const { plugIn = 'matched', unplug = leftMs === null ? 'single' : 'matched' } = doubts.get(asset) ?? {};
      // Its pseudonym and the time that it joined are put right by the session's next event.
      const claim = { pseudonym: name, asset, span: [0, leftMs ?? FOREVER_MS] as const, plugIn, unplug };
      await saveName(store, bsp, name, { claims: [claim], isVouched: true });
      await noteWitnessed(store, bsp);
    }
  }
}

async function upgradeCursor(store: Workspace, bsp: string): Promise<void> {
  const old = await store.get<Cursor1>(version1Keys.verifier(bsp));
  if (old === undefined || old.next === 0) return;
  const { next, untilMs, verifier, originMs, isp } = old;
  const { lastKnown, activation } = verifier;
  const { sampleMs, baseline } = await rulebookAt(store, untilMs - 1);
  const origin = originMs === null ? null : { tMs: originMs, powerW: activation?.frozen?.baselineW ?? 0 };
  const isBaselineLost = baseline === 'frozen' && !activation?.frozen;
  store.put<Cursor>(keys.cursor(bsp), {
    next,
    untilMs,
    verifier: { ...verifier, lastKnown: null, activation: activation && { frozen: null } },
    lastTold: lastKnown && { tMs: lastKnown.p0Ms, toldW: lastKnown.baselineW, hasRows: true },
    activation: activation && {
      origin: isBaselineLost ? null : origin,
      awaitsOrigin: baseline === 'forecast' && origin === null,
      membersKnownMs: untilMs - sampleMs,
      contractVersion: 1,
    },
    isp: isp && [isp.startMs, isp.endMs],
  });

  const [closedUntilMs, history] = [await loadClosedUntilMs(store, bsp), await rulebookHistory(store)];
  const open: [number, number][] = [];
  for (let [endMs, looked] = [untilMs, 0]; endMs > closedUntilMs && looked < MOST_OPEN_ISPS; looked++) {
    const ispMs = rulebookIn(history, endMs - 1)?.ispMs;
    if (ispMs === undefined) break;
    endMs = periodStartMs(endMs - 1, ispMs);
    if (await store.getRecord('verification', endMs, bsp)) open.unshift([endMs, endMs + ispMs]);
  }
  for (const span of open) await noteJudged(store, bsp, span, originMs === null ? [] : [originMs]);
}
