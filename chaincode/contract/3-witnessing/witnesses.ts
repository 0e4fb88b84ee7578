import { z } from 'zod';
import { HOUR_MS, periodStartMs } from '../../rules/units.js';
import { requireBsp, trustedWitnesses } from '../1-parties/register.js';
import { rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { loadWindowRecord } from '../2-logging/asset-window.js';
import { faultInRow } from '../2-logging/row.js';
import { sessionsNamed } from '../2-logging/session-state.js';
import { advance } from '../4-judging/advance.js';
import { loadReview, markUncompared, noteSpoken, noteWitnessed } from '../4-judging/review.js';
import { applyEach } from '../core/batch.js';
import { nameSchema } from '../core/name.js';
import { type RefusedItem, transaction, type WriteContext } from '../core/operation.js';
import { Refusal } from '../core/refusal.js';
import type { Span } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { noteSaying } from './facts.js';
import { loadName, loadNames, saveName } from './names.js';
import { saveStated } from './stated-power.js';
import { type LedgerBody, ledgerBodySchema, openStatement, type Statement, statementSchema } from './statement.js';
import { compareSession } from './witnessed-sessions.js';

const MAX_STATEMENTS = 500;
/** Beyond this, a name that no session has is not noted. */
const MAX_NAMES_A_SHARD = 20_000;

type Body<Type> = Extract<LedgerBody, { type: Type }>;

/**
 * The TSO or the witness may bring what a BSP holds back. A statement that is known already, or that comes too late,
 * changes nothing and is not refused: who carries it first must not matter.
 */
export const logWitnesses = transaction({
  roles: ['bsp', 'tso', 'witness'],
  args: z.strictObject({ bsp: nameSchema, statements: z.array(z.custom<Statement>()).min(1).max(MAX_STATEMENTS) }),
  async run(context, { bsp, statements }): Promise<RefusedItem[]> {
    await requireBsp(context, bsp);
    const witnesses = await trustedWitnesses(context.store);
    const refused = await applyEach(statements, statementSchema, 'logWitnesses: statements', (statement) => {
      const body = openStatement(statement, ledgerBodySchema, witnesses, bsp);
      return body.type === 'sessions'
        ? logEvents(context, statement.witness, body)
        : logPower(context, statement.witness, body);
    });
    await advance(context, bsp);
    return refused;
  },
});

async function logEvents(
  { store, log }: WriteContext,
  witness: string,
  { bsp, events }: Body<'sessions'>,
): Promise<void> {
  for (const { kind, pseudonym: name, atMs } of events) {
    if (!(await noteSaying(store, bsp, name, kind, { name: witness, atMs, log }))) continue;
    for (const session of await sessionsNamed(store, bsp, name)) await compareSession(store, session);
  }
}

async function logPower({ store, log }: WriteContext, witness: string, body: Body<'power'>): Promise<void> {
  const { bsp, windowStartMs: startMs, power } = body;
  const { windowMs, staleMs, witnessSkewMs } = await rulebookOfPeriod(store, 'windowMs', startMs);
  for (const [name, pairs] of Object.entries(power)) {
    const fault = faultInRow([0, ...pairs], windowMs);
    if (fault !== null) throw new Refusal('invalid', `the power of ${name}: ${fault}`);
  }
  if (startMs < (await loadReview(store, bsp)).horizonMs || !(await saveStated(store, body, witness, log))) return;
  await noteWitnessed(store, bsp);
  for (const name of Object.keys(power)) await vouch(store, bsp, name, [startMs, startMs + windowMs]);
  if (await loadWindowRecord(store, bsp, startMs)) await noteSpoken(store, bsp, [startMs, startMs + windowMs]);
  // Later windows may hold readings that were taken in this one.
  await markUncompared(store, bsp, [startMs, startMs + windowMs + staleMs + witnessSkewMs]);
}

async function vouch(store: Workspace, bsp: string, name: string, [fromMs, untilMs]: Span): Promise<void> {
  const entry = await loadName(store, bsp, name);
  const [firstMs = fromMs, lastMs = 0] = entry?.heard ?? [];
  if (firstMs <= fromMs && untilMs <= lastMs) return;
  const sessions = entry?.heard ? [] : await sessionsNamed(store, bsp, name);
  if (entry === undefined && sessions.length === 0 && !(await reserveName(store, bsp, name.charAt(0)))) return;
  // To the next whole hour, so that the table is not written for every window.
  const heard: Span = [Math.min(firstMs, fromMs), Math.max(lastMs, periodStartMs(untilMs, HOUR_MS) + HOUR_MS)];
  await saveName(store, bsp, name, { claims: [], ...entry, isVouched: entry?.isVouched ?? false, heard });
  for (const session of sessions) await compareSession(store, session);
}

async function reserveName(store: Workspace, bsp: string, shard: string): Promise<boolean> {
  const count = async (): Promise<{ names: number }> => ({
    names: Object.keys(await loadNames(store, bsp, shard)).length,
  });
  return (await store.once(`room/${bsp}/${shard}`, count)).names++ < MAX_NAMES_A_SHARD;
}
