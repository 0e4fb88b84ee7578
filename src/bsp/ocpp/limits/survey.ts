import { DAY_MS, MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { capAt, cappedW, isSameCap } from '../../control/caps.js';
import { isStop } from '../../control/steps.js';
import type { Cap, Limit } from '../../edge.js';
import type { Connector } from '../connector.js';
import { integerOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { profilesFor } from '../relay/profiles.js';
import type { Requester } from '../requester.js';
import { ADOPTED, type Transaction } from '../transactions.js';
import { capsUnder, leastCaps, type Span } from './foreign-profiles.js';
import { beginningOf, profileIdOf } from './profile.js';
import { ProfileReports } from './profile-reports.js';
import { capsInComposite } from './schedule.js';
import { agree, BLUR_MS, type Site, type ToldSite } from './steering.js';

/** A weekly profile of the owner's must show before a default profile of ours is written. */
export const WEEK_MS = 7 * DAY_MS;
/** A lift costs two writes. One that shows nothing new, or is made only because the answer hides all, waits longer. */
const [LIFT_AGAIN_MS, IDLE_LIFT_AGAIN_MS] = [20_000, 5 * MINUTE_MS];
const WILL_NOT_SAY =
  "will not say which limits are in force, so ours could outrank a schedule of its owner's. None is set above what the car drew without it";

/** Finds out what others have put in force at a charger's connectors. */
export class Survey {
  /** It has refused to list its profiles on this socket. */
  private refusesList = false;

  constructor(private readonly requester: Requester) {}

  /** Our own profile may be gone afterwards: a composite schedule shows only the top of the stack. */
  async look(connector: Connector, transaction: Transaction, spanMs: number = DAY_MS): Promise<void> {
    const { steering } = connector;
    const before = steering.site;
    steering.lookedMs = this.requester.nowMs();
    const site = (await this.byList(transaction)) ?? (await this.byComposite(connector, transaction, spanMs));
    const isCutShort = site === null && !this.requester.link.isOpen;
    // What made this look due still does, on the next socket.
    if (isCutShort) steering.lookSoon();
    if (isCutShort || connector.transaction?.serial !== transaction.serial) return;
    // One that has told us before is only busy.
    const told = site ?? toldOf(before) ?? { source: 'silence', caps: [] };
    steering.site = site?.source === 'list' ? site : this.withUpstream(told, transaction);
    const { station, nowMs } = this.requester;
    const { source, caps } = steering.site;
    if (source === before?.source && agree(before.caps, caps, nowMs(), nowMs() + DAY_MS)) return;
    if (source === 'silence') station.problem(WILL_NOT_SAY);
    connector.tellCaps();
  }

  /** Only a fresh list is sure to have what a back office has set, and to show the stack levels that are taken. */
  private withUpstream(told: ToldSite, transaction: Transaction): Site {
    const { relay } = this.requester.station;
    if (!relay.isInUse) return told;
    const [listed, span] = [profilesFor(relay.record.profiles ?? [], transaction), spanOf(this.requester, transaction)];
    // One that went unanswered may or may not have taken the place of another.
    const stacks = [
      listed.filter(({ isConfirmed }) => isConfirmed),
      ...listed.filter(({ isConfirmed }) => !isConfirmed).map((one) => [one]),
    ];
    const caps = leastCaps([told.caps, ...stacks.map((stack) => capsUnder(stack, span))]);
    return { ...told, caps, upstream: { told, listed, hasUnseenPast: transaction.startKey.startsWith(ADOPTED) } };
  }

  private async byList(transaction: Transaction): Promise<ToldSite | null> {
    const { station, dialect, link } = this.requester;
    const { requestProfiles } = dialect;
    if (requestProfiles === undefined || this.refusesList) return null;
    const reports = new ProfileReports(station.nextRequestId());
    station.profileReports = reports;
    station.relay.noteOwnRequest(reports.requestId);
    const answer = await this.requester.attempt('profiles', () => requestProfiles(link.call, reports.requestId));
    const all = answer === 'accepted' ? await reports.all(link.callTimeoutMs) : answer === 'unknown' ? [] : null;
    station.profileReports = null;
    this.refusesList = all === null;
    if (all === null) return null;
    const { connectorId } = transaction;
    const listed = all.filter(
      ({ evseId, profile }) =>
        [0, connectorId].includes(evseId) && integerOf(profile.id) !== profileIdOf(station, connectorId),
    );
    return { source: 'list', listed, caps: capsUnder(listed, spanOf(this.requester, transaction)) };
  }

  private async byComposite(connector: Connector, transaction: Transaction, spanMs: number): Promise<ToldSite | null> {
    const { steering } = connector;
    const { nowMs } = this.requester;
    const told = toldOf(steering.site);
    const before = told?.source === 'composite' ? told : null;
    let caps = await this.composite(connector, spanMs);
    if (caps === null) return null;
    // A schedule that lacks our own limit would lack the owner's too.
    const shouldShowOurs = (steering.written?.untilMs ?? 0) > nowMs() + BLUR_MS || steering.site?.source === 'silence';
    if (caps.length === 0 && shouldShowOurs) return { source: 'silence', caps: [] };
    if (steering.mayBeInForce && caps.length > 0) {
      if (before && before.untilMs - nowMs() > spanMs / 2 && !this.isLiftDue(connector, before.caps, caps))
        return before;
      if (!(await this.requester.clearProfile(connector))) return null;
      caps = await this.composite(connector, spanMs);
      if (caps === null) return null;
    }
    const isChanged = before !== null && !agree(before.caps, caps, nowMs(), Math.min(before.untilMs, nowMs() + DAY_MS));
    if (steering.isSiteInDoubt) steering.liftFromMs = nowMs() + (isChanged ? LIFT_AGAIN_MS : IDLE_LIFT_AGAIN_MS);
    steering.isSiteInDoubt = false;
    const mayBeTxProfile = isChanged || (before?.mayBeTxProfile ?? transaction.startKey.startsWith(ADOPTED));
    return { source: 'composite', caps, untilMs: nowMs() + spanMs, mayBeTxProfile };
  }

  /** Whether the schedule with our limit on top is not what the known caps would make it. */
  private isLiftDue({ steering }: Connector, known: readonly Cap[], shown: readonly Cap[]): boolean {
    const { written, wanted, site } = steering;
    const nowMs = this.requester.nowMs();
    const knownUntilMs = Math.min(site?.source === 'composite' ? site.untilMs : 0, nowMs + DAY_MS);
    steering.isSiteInDoubt ||=
      written === null ||
      !agree(known, shown, Math.max(nowMs, written.untilMs), knownUntilMs) ||
      !isExplained(capAt(shown, nowMs), capAt(known, nowMs), written);
    // A pause or a discharge outranks nothing, and lifting it would start the car.
    const staysPaused = isStop(written?.level) && isStop(wanted?.level) && (written?.untilMs ?? 0) > nowMs;
    return steering.isSiteInDoubt && !staysPaused && nowMs >= steering.liftFromMs;
  }

  private async composite({ ref, steering }: Connector, spanMs: number): Promise<Cap[] | null> {
    const { station, dialect, link, nowMs } = this.requester;
    const { findings, quirks } = station;
    const wantsWatts = findings.form ? findings.form.unit !== 'A' : findings.wantsWatts || quirks.rateUnit === 'W';
    const units = wantsWatts || quirks.dc || steering.wanted?.isDc ? (['W', 'A'] as const) : (['A', 'W'] as const);
    for (const unit of units) {
      let caps: Cap[] | null = null;
      const answer = await this.requester.attempt('schedule', async () => {
        const { answer, value } = await dialect.compositeSchedule(link.call, ref.connectorId, spanMs / 1_000, unit);
        // It is meant to start now. One that starts earlier by the charger's own clock is counted from then.
        const stampMs = (parseStamp(value?.startSchedule) ?? Number.POSITIVE_INFINITY) - station.chargerClock.offsetMs;
        if (value) caps = capsInComposite(value, nowMs() - stampMs > MINUTE_MS ? stampMs : nowMs(), unit);
        return answer;
      });
      if (answer !== 'rejected') return caps;
    }
    return null;
  }
}

/** The time over which others' profiles are worked out for a transaction. */
export function spanOf({ station, nowMs }: Requester, transaction: Transaction): Span {
  const [clockErrorMs, beganMs] = [station.chargerClock.trueErrorMs, beginningOf(station, transaction)];
  return { fromMs: nowMs(), untilMs: nowMs() + 2 * DAY_MS, clockErrorMs, beganMs };
}

function toldOf(site: Site | null): ToldSite | null {
  return site?.upstream?.told ?? site;
}

/** What a composite schedule shows now is our own limit, or the cap that we know of. */
function isExplained(shown: Cap | undefined, known: Cap | undefined, { level, wattsPerLevel, isDc }: Limit): boolean {
  if (isSameCap(shown, known)) return true;
  const shownLevel = cappedW(shown, wattsPerLevel, isDc) / wattsPerLevel;
  return Math.abs(shownLevel - level) <= 0.3 + 0.03 * level;
}
