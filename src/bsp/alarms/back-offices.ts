import { unescape as unescapeUrl } from 'node:querystring';
import { BASIS_POINTS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { isCutOff } from '../access/upstream-state.js';
import { hostOf } from '../access/upstream-url.js';
import type { RelayedCharger } from '../gateway-state.js';
import type { Session } from '../pool/session.js';
import { type Cause, listOf } from './alarm.js';

/** A back office may keep a charger pending while it reads its settings. */
const BOOT_PATIENCE_MS = 3 * MINUTE_MS;
const [GROUPS_NAMED, CHARGERS_NAMED] = [5, 3];
const MAX_REASON_LENGTH = 160;
/** A shorter part of an address is no token, and may well be a word of the reason. */
const LEAST_TOKEN_LENGTH = 8;

export interface PoolNow {
  readonly sessions: Iterable<Session>;
  readonly isPowerKnown: boolean;
  /** The share of the pool that may lack a fresh reading. */
  readonly maxStaleBp: number;
}

/** The alarm for chargers whose back office is away or refusing. It is critical once they cost the pool its power. */
export function outageCause(relayed: readonly RelayedCharger[], pool: PoolNow): Cause | null {
  const cutOff = relayed.filter(({ status }) => isCutOff(status));
  if (cutOff.length === 0) return null;
  const chargerIds = cutOff.map(({ id }) => id);
  const outages = sentencesOn(cutOff, ({ status: { state, reason, url } }, chargers) => {
    const because = reason ? `: ${withoutSecrets(reason, url)}` : '';
    return `${state === 'away' ? 'is away for' : 'refuses'} ${chargers}${because}`;
  });
  const todo =
    'Ask its operator, and check the address that "afrr charger show" gives. Meanwhile those chargers are not steered, and keep their bills until it takes them again.';
  const ids = new Set(chargerIds);
  const members = [...pool.sessions].filter(({ promised }) => promised.permitted !== null);
  const held = members.filter(({ chargerId }) => ids.has(chargerId)).length;
  if (held * BASIS_POINTS <= pool.maxStaleBp * members.length)
    return { id: 'upstream', severity: 'warning', what: outages, todo, chargerIds };
  const power = pool.isPowerKnown ? 'is about to become unknown' : 'is unknown';
  const what = `${outages} That cuts off over ${pool.maxStaleBp / 100} % of the pool's cars (${held} of ${members.length}), so the pool's power ${power}.`;
  return { id: 'upstream', severity: 'critical', what, todo, chargerIds };
}

export function unbootedCause(relayed: readonly RelayedCharger[], nowMs: number): Cause | null {
  const waiting = relayed.filter(
    ({ status }) => status.state === 'unbooted' && nowMs - status.sinceMs >= BOOT_PATIENCE_MS,
  );
  if (waiting.length === 0) return null;
  const minutes = BOOT_PATIENCE_MS / MINUTE_MS;
  return {
    id: 'upstream-boot',
    severity: 'warning',
    what: sentencesOn(waiting, (_, chargers) => `has not accepted the boot of ${chargers} for over ${minutes} minutes`),
    todo: 'Ask its operator to accept them. Until then the gateway does not set them up.',
    chargerIds: waiting.map(({ id }) => id),
  };
}

/** A sentence for each back office and state, the largest first, told by its first charger. */
function sentencesOn(
  chargers: readonly RelayedCharger[],
  predicate: (first: RelayedCharger, named: string) => string,
): string {
  const groups = new Map<string, { first: RelayedCharger; ids: string[] }>();
  for (const charger of chargers) {
    const key = `${hostOf(charger.status.url)} ${charger.status.state}`;
    const group = groups.get(key) ?? { first: charger, ids: [] };
    group.ids.push(charger.id);
    groups.set(key, group);
  }
  const sorted = [...groups.values()].sort((a, b) => b.ids.length - a.ids.length);
  const sentences = sorted
    .slice(0, GROUPS_NAMED)
    .map(
      ({ first, ids }) =>
        `The back office ${hostOf(first.status.url)} ${predicate(first, listOf(ids, CHARGERS_NAMED))}.`,
    );
  const others = sorted.slice(GROUPS_NAMED).flatMap(({ ids }) => ids);
  return [...sentences, ...(others.length > 0 ? [`Others do so for ${listOf(others, CHARGERS_NAMED)}.`] : [])].join(
    ' ',
  );
}

/** A back office writes its own reason, and may quote the path and query that it was dialled with. */
function withoutSecrets(reason: string, url: string): string {
  const { pathname, search } = new URL(url);
  const wholes = [pathname + search, pathname, ...search.slice(1).split('&')].filter(({ length }) => length > 1);
  const parts = (pathname + search).split(/[/?&=]/).filter(({ length }) => length >= LEAST_TOKEN_LENGTH);
  const secrets = [...wholes, ...parts].flatMap((secret) => [secret, unescapeUrl(secret)]);
  const text = secrets.reduce((rest, secret) => rest.replaceAll(secret, '…'), reason);
  return text
    .replace(/[\s\p{C}]+/gu, ' ')
    .slice(0, MAX_REASON_LENGTH)
    .replace(/[. ]+$/, '');
}
