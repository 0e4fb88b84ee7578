import { z } from 'zod';
import {
  type LedgerBody,
  ledgerBodySchema,
  openStatement,
  statementSchema,
} from '../contract/3-witnessing/statement.js';
import { nameSchema } from '../contract/core/name.js';
import { transaction, type WriteContext } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import { sampleTimesMs } from '../rules/rulebook.js';
import { loadAssetWindow } from './asset-window.js';
import { compareRows } from './compare-rows.js';
import { loadClosedUntilMs } from './dispatch-log.js';
import { keys } from './keys.js';
import { faultInRow } from './readings.js';
import { registeredParties, requireBsp } from './register.js';
import { rulebookOfPeriod } from './rulebooks.js';
import { loadWitnessed, reweighWindow, type Witnessed } from './weigh.js';
import { assetOf, compareSession, loadWitnessLog } from './witnessed-sessions.js';

const MAX_STATEMENTS = 500;
const MAX_DISPUTES_SHOWN = 100;

type Body<Type> = Extract<LedgerBody, { type: Type }>;

/** The TSO or the witness may bring what a BSP holds back. The first word on anything stands, so a replay adds nothing. */
export const logWitnesses = transaction({
  roles: ['bsp', 'tso', 'witness'],
  args: z.strictObject({ bsp: nameSchema, statements: z.array(statementSchema).min(1).max(MAX_STATEMENTS) }),
  async run(context, { bsp, statements }): Promise<void> {
    const { store } = context;
    await requireBsp(context, bsp);
    const parties = await registeredParties(store);
    const byWindow = new Map<number, Body<'power'>['power'][]>();
    let news = 0;
    for (const statement of statements) {
      const body = openStatement(statement, ledgerBodySchema, parties, bsp);
      if (body.type === 'sessions') news += await logEvents(context, statement.witness, body);
      else byWindow.set(body.windowStartMs, [...(byWindow.get(body.windowStartMs) ?? []), body.power]);
    }
    for (const [startMs, powers] of byWindow) news += await logPower(context, bsp, startMs, powers);
    if (news === 0)
      throw new Refusal('conflict', 'the statements add nothing: they are replayed, too late, or about nothing logged');
  },
});

async function logEvents(
  { store, log }: WriteContext,
  name: string,
  { bsp, events }: Body<'sessions'>,
): Promise<number> {
  let news = 0;
  for (const { kind, pseudonym, atMs } of events) {
    const before = await loadWitnessLog(store, bsp, pseudonym);
    if (before[kind] !== undefined) continue;
    store.put(keys.witnessLog(bsp, pseudonym), { ...before, [kind]: { name, atMs, log } });
    await compareSession(store, bsp, pseudonym);
    news += 1;
  }
  return news;
}

async function logPower(
  { store, log }: WriteContext,
  bsp: string,
  startMs: number,
  powers: readonly Body<'power'>['power'][],
): Promise<number> {
  const rulebook = await rulebookOfPeriod(store, 'windowMs', startMs);
  const window = await loadAssetWindow(store, bsp, startMs);
  if (window === undefined || startMs < (await loadClosedUntilMs(store, bsp))) return 0;
  const rows = new Map(window.rows.map((row) => [row[0], row]));
  const before = await loadWitnessed(store, bsp, startMs);
  const found = { matched: [...before.matched], single: [...before.single], disputed: [...before.disputed] };
  const judged = new Set(Object.values(before).flat());
  const disputes = [...window.record.disputes];
  const timesMs = sampleTimesMs(rulebook, startMs);
  let news = 0;
  for (const [pseudonym, pairs] of powers.flatMap(Object.entries<number[]>)) {
    const asset = await assetOf(store, bsp, pseudonym);
    const row = rows.get(asset);
    if (asset === undefined || row === undefined || judged.has(asset)) continue;
    const witnessRow = [asset, ...pairs];
    const fault = faultInRow(witnessRow, rulebook.windowMs);
    if (fault !== null) throw new Refusal('invalid', `the power of ${pseudonym}: ${fault}`);
    const offsetsMs = timesMs.filter((tMs) => window.counts(asset, tMs)).map((tMs) => tMs - startMs);
    const comparison = compareRows(row, witnessRow, offsetsMs, rulebook);
    found[comparison.evidence].push(asset);
    if (comparison.evidence === 'disputed') disputes.push([asset, comparison.chargerW, comparison.witnessW]);
    judged.add(asset);
    news += 1;
  }
  if (news === 0) return 0;

  store.put<Witnessed>(keys.witnessed(bsp, startMs), found);
  const [matched, disputed] = [found.matched.length, found.disputed.length];
  store.putRecord({
    ...window.record,
    evidence: disputed > 0 ? 'disputed' : matched === rows.size ? 'matched' : 'single',
    logs: [...window.record.logs, log],
    witnessed: { matched, disputed },
    disputes: disputes.slice(0, MAX_DISPUTES_SHOWN),
  });
  await reweighWindow(store, bsp, startMs);
  return news;
}
