import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { DriverKind } from '../../chargepoint/choices.js';
import type { SessionRow } from '../../datasets/index.js';
import type { Cast, CastInput, Period } from './cast.js';
import { drawnCast } from './drawn.js';
import { replayedCast } from './replayed.js';

/** Users' own weeks where the file has enough of them to cover `span`, and else single sessions. */
export function castFor(input: CastInput, span: Period): Cast {
  return replayedCast(input, span) ?? drawnCast(input, span);
}

export function defaultDrivers(sessions: readonly SessionRow[] | undefined): DriverKind {
  return sessions?.some(({ userId, chargerId }) => (userId ?? chargerId) !== null) ? 'standing' : 'departure';
}

/** `sessions` are in order of plug-in. */
export function ownSessionsPerDay(sessions: readonly SessionRow[]): number {
  const spanMs = (sessions.at(-1)?.plugInMs ?? 0) - (sessions[0]?.plugInMs ?? 0);
  return sessions.length / (1 + Math.round(spanMs / DAY_MS));
}
