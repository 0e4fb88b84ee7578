import { MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { capAt, cappedW } from '../../control/caps.js';
import { isStop, NOMINAL_VOLTAGE_V, PAUSE } from '../../control/steps.js';
import type { Limit, LimitFault, LimitOutcome, WriteOutcome } from '../../edge.js';
import type { Connector } from '../connector.js';
import type { Requester } from '../requester.js';
import type { Transaction } from '../transactions.js';
import { hasMoreThanLimits, mostPhasesUnder } from './foreign-profiles.js';
import { formsToTry, keyOf, type ProfileForm, type Purpose } from './forms.js';
import { beginningOf, phasesOf, profileOf } from './profile.js';
import {
  freeStackLevels,
  hasForeignTxProfile,
  holdsNothingBack,
  listedAt,
  type Site,
  sparesUpstream,
  underCaps,
} from './steering.js';
import { Survey, WEEK_MS } from './survey.js';

/** How often a charger is asked what is in force while a limit of ours is. */
export const LOOK_MS = 30_000;
/** One that would not say may only have been busy. */
const ASK_AGAIN_MS = 15 * MINUTE_MS;
/** Each costs a whole time-out, and the queue waits meanwhile. */
const MOST_SILENT_FORMS = 2;
/** Less than this is not worth a profile. */
const LEAST_LIMIT_MS = 2_000;
const MAY_REPLACE =
  "takes no TxProfile, and may lack smart charging. A default profile of ours might replace one of its owner's; if it takes those and a stack level is surely free, set the quirks purpose=TxDefaultProfile and stackLevel";

/** Puts limits on a charger in a form that it takes, and never over what others allow. */
export class Limiter {
  /** Longer in a large fleet. */
  lookMs = LOOK_MS;
  private readonly survey: Survey;
  /** Those that went unanswered on this socket. */
  private readonly silentForms = new Set<string>();

  constructor(private readonly requester: Requester) {
    this.survey = new Survey(requester);
  }

  async set(connector: Connector, transaction: Transaction, limit: Limit): Promise<WriteOutcome> {
    Object.assign(connector.steering, { wanted: limit, isReleased: false });
    // One that is held is looked at in turn anyway, and a setpoint should not wait for it.
    const everyMs = connector.steering.written ? this.lookMs : LOOK_MS;
    if (this.isLookDue(connector, everyMs)) await this.survey.look(connector, transaction);
    return this.write(connector, transaction, limit);
  }

  /** Raises the limit before it clears it: after a mere clear, some chargers take long to resume. */
  async release(connector: Connector, transaction: Transaction, full: Limit | null): Promise<WriteOutcome> {
    const { steering } = connector;
    const wasHeld = steering.mayBeInForce;
    const raised = full && wasHeld ? await this.set(connector, transaction, full) : null;
    Object.assign(steering, { wanted: null, isReleased: true });
    if (raised === 'unanswered' && !this.requester.link.isOpen) return raised;
    if (await this.requester.clearProfile(connector)) return 'accepted';
    // The raised one ends by itself, and the edge goes on trying to clear it.
    return raised ?? (wasHeld ? 'rejected' : 'accepted');
  }

  /** Whether there is something to look at, or our profile no longer fits the caps. */
  isCareDue(connector: Connector): boolean {
    const { wanted, site } = connector.steering;
    const isOurs = wanted !== null && wanted.untilMs > this.requester.nowMs();
    if (!isOurs && (site === null || connector.steering.mayBeInForce))
      return site === null && !connector.steering.mayBeInForce;
    // Without a limit of ours, only the end of another's is news that the meter does not bring.
    if (!isOurs && (connector.state !== 'charging' || holdsNothingBack(site?.caps ?? []))) return false;
    // An owner who has set one limit may well set another.
    const hasOwner = site !== null && (site.caps.length > 1 || (site.source === 'composite' && site.mayBeTxProfile));
    return this.isLookDue(connector, hasOwner ? LOOK_MS : this.lookMs) || this.isOutOfStep(connector);
  }

  /** Null when nothing had to be written. */
  async care(connector: Connector, transaction: Transaction): Promise<WriteOutcome | null> {
    if (this.isLookDue(connector, LOOK_MS)) await this.survey.look(connector, transaction);
    const { wanted } = connector.steering;
    return wanted && this.isOutOfStep(connector) ? this.write(connector, transaction, wanted) : null;
  }

  /** The meter has shown that the last form does not work. When all have failed, the next try starts over. */
  passOver(fault: LimitFault): void {
    const { station } = this.requester;
    const { lastProfile: last, findings } = station;
    if (last === null) return;
    if (fault === 'stalled' && last.form.unit === 'A') return;
    const mayDivide = fault === 'stalled' && phasesOf(last.limit) < 3 && !findings.dividesByThree;
    const failedForms = [...(findings.failedForms ?? []), keyOf(last.form)];
    station.learn(mayDivide ? { dividesByThree: true } : { failedForms, form: undefined, dividesByThree: undefined });
    const site = station.connectors.get(last.connectorId)?.steering.site ?? { source: 'silence', caps: [] };
    if (this.forms(site, last.limit, false).next().done) station.learn({ failedForms: undefined });
    else station.deps.emit({ type: 'new-form', chargerId: station.chargerId });
  }

  private isLookDue({ steering }: Connector, everyMs: number): boolean {
    const { site, lookedMs, isSiteInDoubt, written, wanted } = steering;
    if (site === null) return true;
    const endsPause = isSiteInDoubt && isStop(written?.level) && !isStop(wanted?.level);
    return (
      endsPause || Math.abs(this.requester.nowMs() - lookedMs) >= (site.source === 'silence' ? ASK_AGAIN_MS : everyMs)
    );
  }

  private isOutOfStep({ steering: { wanted, written, site } }: Connector): boolean {
    const nowMs = this.requester.nowMs();
    if (wanted === null || site === null || wanted.untilMs - nowMs < LEAST_LIMIT_MS) return false;
    const due = underCaps(wanted, site.caps, nowMs);
    if (due === null || written === null) return due !== written;
    return due.level !== written.level || Math.abs(due.untilMs - written.untilMs) > MINUTE_MS / 4;
  }

  private async write(connector: Connector, transaction: Transaction, wanted: Limit): Promise<WriteOutcome> {
    const outcome = await (wanted.level < 0
      ? this.tryDischarge(connector, transaction, wanted)
      : this.tryForms(connector, transaction, wanted));
    // The pool decides what comes next.
    if (outcome !== 'accepted' && connector.steering.wanted === wanted) connector.steering.wanted = null;
    return outcome;
  }

  private async tryForms(connector: Connector, transaction: Transaction, wanted: Limit): Promise<WriteOutcome> {
    const { steering } = connector;
    const { station, link, nowMs } = this.requester;
    const known = steering.site;
    if (known === null) return 'unanswered';
    if (station.relay.isInUse && hasMoreThanLimits(listedAt(known))) return this.giveWay(connector);
    // Were a pause to lack its duration, a charger that overlooks `validTo` would keep it for good.
    const prefersAbsolute = wanted.level === PAUSE && beginningOf(station, transaction) === null;
    let [tries, silences, hasLookedAtWeek] = [0, 0, false];
    for (const form of this.forms(known, wanted, prefersAbsolute)) {
      // A default profile would be accepted, and lie under the other without effect.
      const isOutranked = form.purpose === 'TxDefaultProfile' && hasForeignTxProfile(known);
      if (isOutranked || this.silentForms.has(keyOf(form))) continue;
      if (form.purpose === 'TxDefaultProfile' && known.source !== 'silence' && !hasLookedAtWeek) {
        // At each write, since the owner's may have taken the place of ours meanwhile.
        steering.liftFromMs = 0;
        await this.survey.look(connector, transaction, WEEK_MS);
        hasLookedAtWeek = true;
      }
      const { site } = steering;
      if (site === null || connector.transaction?.serial !== transaction.serial) return 'unanswered';
      if (site !== known && !this.stackLevels(site, form.purpose, form.stackLevel).includes(form.stackLevel)) continue;
      const limit = underCaps(wanted, site.caps, nowMs());
      if (limit === null)
        return !steering.mayBeInForce || (await this.requester.clearProfile(connector)) ? 'accepted' : 'rejected';
      const answer = await this.send(connector, transaction, form, limit);
      if (answer === 'accepted') {
        if (tries > 0) this.remember(form);
        return answer;
      }
      tries += 1;
      if (answer !== 'unanswered') continue;
      // A charger that still answers other calls has passed over this very form.
      if (!link.isOpen || station.lastProfile !== null || !(await this.requester.clearProfile(connector)))
        return answer;
      this.silentForms.add(keyOf(form));
      if (++silences === MOST_SILENT_FORMS) return answer;
    }
    // Those that were passed over get another turn.
    this.silentForms.clear();
    station.learn({ failedForms: undefined });
    if (station.relay.isInUse && (tries === 0 || hasForeignTxProfile(known))) return this.giveWay(connector);
    if (tries > 0 && steering.site && this.stackLevels(steering.site, 'TxDefaultProfile', 0).length === 0)
      station.problem(MAY_REPLACE);
    return 'rejected';
  }

  private async giveWay(connector: Connector): Promise<WriteOutcome> {
    return !connector.steering.mayBeInForce || (await this.requester.clearProfile(connector))
      ? 'overruled'
      : 'rejected';
  }

  /** Never as a default profile, which would discharge the next car too, and never without its own end. */
  private async tryDischarge(connector: Connector, transaction: Transaction, limit: Limit): Promise<LimitOutcome> {
    const { station } = this.requester;
    const { site } = connector.steering;
    if (site === null) return 'unanswered';
    const isSound = ({ purpose, kind, unit }: ProfileForm): boolean =>
      purpose === 'TxProfile' &&
      (station.dischargesBy === 'setpoint'
        ? kind === 'Absolute' && unit !== 'A'
        : station.dischargesBy !== null && (kind === 'Absolute' || beginningOf(station, transaction) !== null));
    connector.meter.expectExport();
    for (const form of [...this.forms(site, limit, false)].filter(isSound)) {
      const answer = await this.send(connector, transaction, form, limit);
      if (answer !== 'rejected') return answer;
    }
    return 'rejected';
  }

  private forms(site: Site, { isDc }: Limit, prefersAbsolute: boolean): Generator<ProfileForm> {
    const { quirks: known, overrides, findings } = this.requester.station;
    const levelsFor = (purpose: Purpose, guess: number): number[] => this.stackLevels(site, purpose, guess);
    return formsToTry({ known, overrides, findings, isDc, prefersAbsolute, levelsFor });
  }

  private stackLevels(site: Site, purpose: Purpose, guess: number): number[] {
    const { stackLevel, purpose: setPurpose = 'TxProfile' } = this.requester.station.overrides;
    // An operator who names the level for a purpose vouches that it is free, unless the charger lists it as taken.
    const free = freeStackLevels(site, purpose, stackLevel ?? guess);
    const isVouched = stackLevel !== undefined && free.length !== 1 && (purpose === setPurpose || free.length > 0);
    return (isVouched ? [stackLevel] : free).filter((level) => sparesUpstream(site, purpose, level));
  }

  private async send(
    connector: Connector,
    transaction: Transaction,
    form: ProfileForm,
    limit: Limit,
  ): Promise<LimitOutcome> {
    const { station, dialect, link, nowMs } = this.requester;
    const { steering, ref } = connector;
    if (form.purpose === 'TxDefaultProfile') station.learn({ hasHadDefault: true });
    const cap = capAt(steering.site?.caps ?? [], nowMs());
    const mostW = cappedW(cap, phasesOf(limit) * NOMINAL_VOLTAGE_V, limit.isDc);
    const wasInForce = steering.mayBeInForce;
    steering.mayBeInForce = true;
    const mostPhases = limit.isDc ? undefined : mostPhasesUnder(listedAt(steering.site));
    const profile = profileOf(station, transaction, form, { limit, mostW, mostPhases });
    const answer = await dialect.setProfile(link.call, profile);
    if (answer === 'accepted') {
      steering.written = limit;
      if (limit.level >= PAUSE) station.lastProfile = { form, limit, connectorId: ref.connectorId };
    } else if (answer === 'unanswered') steering.written = null;
    else steering.mayBeInForce = wasInForce;
    return answer === 'accepted' || answer === 'unanswered' ? answer : 'rejected';
  }

  private remember(form: ProfileForm): void {
    const { station } = this.requester;
    const { purpose = 'TxProfile', kind = 'Absolute' } = { ...station.quirks, ...station.findings.form };
    station.learn({ form });
    if (purpose !== form.purpose || kind !== form.kind)
      station.deps.emit({ type: 'new-form', chargerId: station.chargerId });
  }
}
