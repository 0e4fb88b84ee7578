import { isSameCap } from '../../control/caps.js';
import { answerIn } from '../answer.js';
import type { Connector } from '../connector.js';
import { capsUnder, hasMoreThanLimits, mostPhasesUnder } from '../limits/foreign-profiles.js';
import { ProfileReports } from '../limits/profile-reports.js';
import { underCaps } from '../limits/steering.js';
import { spanOf } from '../limits/survey.js';
import type { Requester } from '../requester.js';
import { MAX_CONNECTORS } from '../station.js';
import type { Learn } from './frames.js';
import {
  hasSamePlace,
  idOf,
  meetsOurs,
  type ProfileCall,
  profilesFor,
  type UpstreamProfile,
  withConfirmed,
  withoutCleared,
  withUnconfirmed,
} from './profiles.js';
import type { Relayed } from './relayed.js';

const PROFILE_ID_STEP = 100;
/** Our limit stays away no longer for the reports that a back office has asked for. */
const REPORTS_MS = 3_000;

/**
 * Our limit is lifted for a back office's call, and written anew under what the call has left. Were it to stay, it could
 * outrank the back office's profile, have that refused for its stack level, or show in the back office's list.
 */
export async function deliverBesideOurLimit(
  { requester, renewLimit }: Relayed,
  call: ProfileCall,
  exchange: (learn: Learn) => Promise<void>,
): Promise<void> {
  const { station } = requester;
  const { relay } = station;
  const offset = call.type === 'set' ? (idOf(call.profile) ?? 0) - relay.profileIdBase : 0;
  const takesOurId = offset >= 1 && offset <= MAX_CONNECTORS;
  const affected = [...station.connectors.values()].filter(
    ({ ref }) => takesOurId || [0, ref.connectorId].includes(call.evseId),
  );
  for (const connector of affected)
    if (
      connector.steering.mayBeInForce &&
      (takesOurId || (meetsOurs(call) && !leavesOursValid(requester, call, connector)))
    )
      await requester.clearProfile(connector);
  if (takesOurId) relay.remember({ profileIdBase: relay.profileIdBase + PROFILE_ID_STEP });

  if (call.type === 'list') await awaitReports(requester, call.requestId, exchange);
  else {
    const mirror = mirrorOf(requester, call);
    const lookSoon = (): void => {
      for (const { steering } of affected) steering.lookSoon();
    };
    // Twice, since the answer may come late or never.
    await exchange((payload) => {
      mirror(payload);
      lookSoon();
    });
    lookSoon();
  }
  for (const connector of affected) await renewLimit(connector);
}

/** A back office that balances a load writes one profile again and again. Each lift would cost two writes to flash. */
function leavesOursValid(requester: Requester, call: ProfileCall, { transaction, steering }: Connector): boolean {
  const { written } = steering;
  if (call.type !== 'set' || transaction === null || written === null) return false;
  const known = profilesFor(requester.station.relay.record.profiles ?? [], transaction);
  if (!known.some((one) => one.isConfirmed && idOf(one.profile) === idOf(call.profile) && hasSamePlace(one, call)))
    return false;
  if (hasMoreThanLimits([call]) || mostPhasesUnder([call, ...known]) !== mostPhasesUnder(known)) return false;
  const caps = capsUnder([call], spanOf(requester, transaction)).filter(({ fromMs }) => fromMs < written.untilMs);
  // Where it has a gap, a lower profile could come into force.
  if (caps.length === 0 || caps.some((cap) => isSameCap(cap, undefined))) return false;
  const due = underCaps(written, caps, requester.nowMs());
  return due?.level === written.level && due.untilMs === written.untilMs;
}

/** A charger may put its reports together only after it has answered. */
async function awaitReports(
  { station }: Requester,
  requestId: number,
  exchange: (learn: Learn) => Promise<void>,
): Promise<void> {
  const reports = new ProfileReports(requestId);
  let isAccepted = false;
  station.profileReports = reports;
  await exchange((payload) => {
    isAccepted = answerIn(payload?.status) === 'accepted';
  });
  const isOursAway = [...station.connectors.values()].some(({ steering }) => steering.wanted !== null);
  if (isAccepted && isOursAway) await reports.all(REPORTS_MS);
  if (station.profileReports === reports) station.profileReports = null;
}

/** A profile is noted before it is sent, since the charger may take it and its answer be lost. */
function mirrorOf({ station, nowMs }: Requester, call: Exclude<ProfileCall, { type: 'list' }>): Learn {
  const { relay, connectors } = station;
  const known = (): readonly UpstreamProfile[] => relay.record.profiles ?? [];
  if (call.type === 'clear')
    return (payload) => {
      const isGone = ['accepted', 'unknown'].includes(answerIn(payload?.status));
      if (isGone) relay.remember({ profiles: withoutCleared(known(), call.criteria) });
    };
  const { evseId, profile, isOfRemoteStart } = call;
  const serial = connectors.get(evseId)?.transaction?.serial;
  const added = { evseId, profile, isOfRemoteStart, serial, setMs: nowMs(), isConfirmed: false };
  const running = [...connectors.values()].flatMap(({ transaction }) => transaction ?? []);
  relay.remember({ profiles: withUnconfirmed(known(), added, running) });
  return (payload) => {
    const isTaken = answerIn(payload?.status) === 'accepted';
    relay.remember({ profiles: isTaken ? withConfirmed(known(), added) : known().filter((one) => one !== added) });
  };
}
