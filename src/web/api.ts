import { useCallback, useEffect, useRef, useState } from 'preact/hooks';
import type { MeView } from '../bsp/api/schemas.js';

const TIMEOUT_MS = 10_000;
const STORED = 'afrr-tokens';

export type Login = MeView & { readonly token: string };

export class ApiError extends Error {
  /** 0 when the gateway did not answer. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

interface Call {
  readonly method?: 'PUT' | 'POST';
  readonly body?: object;
  readonly isSlow?: boolean;
}

export async function request(token: string, path: string, { method, body, isSlow }: Call = {}): Promise<Response> {
  const response = await fetch(`api/${path}`, {
    method,
    headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
    body: body && JSON.stringify(body),
    signal: isSlow ? undefined : AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => Promise.reject(new ApiError(0, 'The gateway does not answer')));
  if (response.ok) return response;
  if (response.status === 401) throw new ApiError(401, 'This token is not valid, or has been revoked');
  const { error } = await response.json().catch(() => ({ error: `HTTP ${response.status}` }));
  throw new ApiError(response.status, error);
}

export async function call<Answer>(token: string, path: string, options?: Call): Promise<Answer> {
  return (await request(token, path, options)).json();
}

export function storedTokens(): string[] {
  return localStorage.getItem(STORED)?.split(',').filter(Boolean) ?? [];
}

export function storeTokens(logins: readonly Login[]): void {
  localStorage.setItem(STORED, logins.map(({ token }) => token).join());
}

/** One login for each role; of two tokens for a role, the later holds. Revoked ones are dropped. */
export async function logIn(tokens: readonly string[]): Promise<Login[]> {
  const byRole = new Map<string, Login>();
  for (const token of tokens.filter((text) => /^\w+$/.test(text))) {
    const me = await call<MeView>(token, 'me').catch((error: ApiError) =>
      error.status === 401 ? null : Promise.reject(error),
    );
    if (me) byRole.set(me.role, { ...me, token });
  }
  return [...byRole.values()];
}

export interface Polled<Data> {
  /** The last good answer, which stays while later ones fail. */
  readonly data?: Data;
  readonly error?: ApiError;
  readonly answeredMs?: number;
  readonly reload: () => void;
}

/** Asks again `everyMs` after each answer; 0 asks once. A new `key` starts afresh, and null asks nothing. */
export function useLoaded<Data>(
  key: string | null,
  load: (before?: Data) => Promise<Data>,
  everyMs: number,
): Polled<Data> {
  const [state, setState] = useState<Omit<Polled<Data>, 'reload'> & { key?: string }>({});
  const [round, setRound] = useState(0);
  const latest = useRef({ load, state });
  latest.current = { load, state };
  useEffect(() => {
    if (key === null) return undefined;
    let [isCurrent, timer] = [true, 0];
    const ask = async (): Promise<void> => {
      const { load, state } = latest.current;
      const before = state.key === key ? state : {};
      const next = await load(before.data).then(
        (data) => ({ key, data, answeredMs: Date.now() }),
        (error: ApiError) => ({ ...before, key, error }),
      );
      if (!isCurrent) return;
      setState(next);
      if (everyMs > 0) timer = window.setTimeout(ask, everyMs);
    };
    void ask();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [key, everyMs, round]);
  return { ...(state.key === key ? state : {}), reload: useCallback(() => setRound((count) => count + 1), []) };
}

export function usePoll<Data>({ token }: Login, path: string | null, everyMs = 2_000): Polled<Data> {
  return useLoaded(path, () => call<Data>(token, path ?? ''), everyMs);
}

export interface Action {
  readonly isBusy: boolean;
  readonly error: string | null;
  readonly run: (work: () => Promise<unknown>) => void;
}

export function useAction(then?: () => void): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false, error: null });
  const run = async (work: () => Promise<unknown>): Promise<void> => {
    setState({ isBusy: true, error: null });
    const error = await work().then(
      () => null,
      ({ message }: Error) => message,
    );
    setState({ isBusy: false, error });
    then?.();
  };
  return { ...state, run };
}

export const chargerPath = (id: string): string => `chargers/${encodeURIComponent(id)}`;
