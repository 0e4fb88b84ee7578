import { useCallback, useEffect, useRef, useState } from 'preact/hooks';
import type { MeView } from '../bsp/api/schemas.js';
import { answerKey, keep, recall } from './storage.js';

const TIMEOUT_MS = 10_000;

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
  readonly method?: 'PUT' | 'POST' | 'PATCH' | 'DELETE';
  readonly body?: object;
  readonly isSlow?: boolean;
}

async function request(token: string, path: string, { method, body, isSlow }: Call = {}): Promise<Response> {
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

export async function download(token: string, path: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await request(token, path, { isSlow: true })).blob());
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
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

/** As `usePoll`, but the last answer stays in this browser, to be shown when there is no connection. */
export function useRemembered<Data>(login: Login, path: string, everyMs: number): Polled<Data> {
  const polled = usePoll<Data>(login, path, everyMs);
  const [key, { data, answeredMs }] = [answerKey(login.token, path), polled];
  useEffect(() => {
    if (data !== undefined) keep(key, { data, answeredMs });
  }, [key, data, answeredMs]);
  const isAway = polled.error !== undefined && polled.error.status !== 401;
  return data === undefined && isAway ? { ...polled, ...recall<Polled<Data>>(key) } : polled;
}

/** The gateway's time, which in a demo is not the browser's. */
export function useNowMs(login: Login, everyMs = 10_000): number {
  return usePoll<MeView>(login, 'me', everyMs).data?.nowMs ?? login.nowMs;
}

export interface Action {
  readonly isBusy: boolean;
  readonly error: string | null;
  readonly run: (work: () => Promise<unknown>) => void;
}

export function useAction(then?: () => void, wordsFor = fieldsWords): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false, error: null });
  const run = async (work: () => Promise<unknown>): Promise<void> => {
    setState({ isBusy: true, error: null });
    const error = await work().then(() => null, wordsFor);
    setState({ isBusy: false, error });
    then?.();
  };
  return { ...state, run };
}

/** "Body: password: must have…" is for a program. A person who filled in a form reads "password must have…". */
function fieldsWords({ message }: Error): string {
  return message.replace(/^body: (?:([\w.]+): )?/i, '$1 ').trim();
}

export const chargerPath = (id: string): string => `chargers/${encodeURIComponent(id)}`;
