import { Tokens } from '../bsp/access/tokens.js';
import { openGatewayStore } from '../bsp/storage/store.js';
import { InputError } from '../runtime/errors.js';
import { isLocked } from '../runtime/lock.js';
import { systemSecrets } from '../runtime/random.js';
import { loadConfig, paths } from './config.js';
import { readEndpoints } from './endpoints.js';

const TIMEOUT_MS = 20_000;
/** A command that is killed cannot revoke its token. */
const TOKEN_LIFE_MS = 24 * 3_600_000;

export class GatewayNotRunning extends InputError {}

export type AskGateway = <Answer>(path: string, post?: object) => Promise<Answer>;

export function isGatewayRunning(dir: string): boolean {
  return isLocked(`${paths.gatewayStore(dir)}.lock`);
}

/** Calls the API of the folder's gateway. Whoever can write its database is its operator, so no token need be typed. */
export async function withGateway<Result>(dir: string, work: (ask: AskGateway) => Promise<Result>): Promise<Result> {
  const { httpUrl } = readEndpoints(dir, loadConfig(dir));
  const database = openGatewayStore(paths.gatewayStore(dir), 'existing');
  const tokens = new Tokens(database);
  const { token } = tokens.issue(
    { role: 'operator', label: 'a running command', expiresMs: Date.now() + TOKEN_LIFE_MS },
    systemSecrets,
  );
  const notRunning = new GatewayNotRunning(
    `the gateway of ${dir} does not answer at ${httpUrl}; start it with "afrr bsp --dir ${dir}"`,
  );
  const ask: AskGateway = async (path, post) => {
    // Without the lock, whatever listens on that port is not ours, and must not be shown a token.
    if (!isGatewayRunning(dir)) throw notRunning;
    const response = await fetch(httpUrl + path, {
      method: post ? 'POST' : 'GET',
      headers: { authorization: `Bearer ${token}`, ...(post && { 'content-type': 'application/json' }) },
      body: post && JSON.stringify(post),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => Promise.reject(notRunning));
    const text = await response.text();
    const answer = response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
    if (!response.ok) throw new InputError(answer.error);
    return answer;
  };
  try {
    return await work(ask);
  } finally {
    tokens.revoke(token);
    database.close();
  }
}
