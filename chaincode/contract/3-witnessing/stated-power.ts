import { keys } from '../core/keys.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';

/** Of one witness, for one BSP and window. Other parties' transactions must read it all. */
export const MAX_STATED_CHARS = 16_000_000;

/** For each name, pairs of ms since the window's start and W. */
export type Power = Readonly<Record<string, readonly number[]>>;

interface Stored {
  /** As JSON. */
  readonly powers: readonly string[];
  readonly logs: readonly string[];
}

export async function speakersOf(store: Workspace, bsp: string, startMs: number): Promise<string[]> {
  return (await store.get<string[]>(keys.speakers(bsp, startMs))) ?? [];
}

async function loadStored(store: Workspace, bsp: string, startMs: number, witness: string): Promise<Stored> {
  return (await store.get<Stored>(keys.statements(bsp, startMs, witness))) ?? { powers: [], logs: [] };
}

export async function loadStated(
  store: Workspace,
  bsp: string,
  startMs: number,
  witness: string,
): Promise<{ powers: Power[]; logs: readonly string[] }> {
  const { powers, logs } = await loadStored(store, bsp, startMs, witness);
  return { powers: powers.map((json) => JSON.parse(json)), logs };
}

/** Every statement is kept, whether or not its rows and its session are logged yet. Gives false for a repeat. */
export async function saveStated(
  store: Workspace,
  { bsp, windowStartMs: startMs, power }: { bsp: string; windowStartMs: number; power: Power },
  witness: string,
  log: string,
): Promise<boolean> {
  const { powers, logs } = await loadStored(store, bsp, startMs, witness);
  const json = JSON.stringify(power);
  if (powers.includes(json)) return false;
  if (powers.reduce((chars, { length }) => chars + length, json.length) > MAX_STATED_CHARS)
    throw new Refusal('invalid', `${witness} has stated over ${MAX_STATED_CHARS} characters for window ${startMs}`);
  store.put<Stored>(keys.statements(bsp, startMs, witness), {
    powers: [...powers, json],
    logs: [...new Set([...logs, log])],
  });
  await store.update(
    keys.speakers(bsp, startMs),
    [...new Set([...(await speakersOf(store, bsp, startMs)), witness])].sort(),
  );
  return true;
}

/** The statements stay in the transactions that brought them. */
export async function forgetStated(store: Workspace, bsp: string, startMs: number): Promise<void> {
  for (const witness of await speakersOf(store, bsp, startMs)) store.put(keys.statements(bsp, startMs, witness), null);
}
