import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Clock } from '../../runtime/clock.js';
import type { Bay } from '../bay.js';
import { type Hardware, takesOnlyWatts } from '../hardware.js';
import { type Refusal, refusalOf, type Target } from './admission.js';
import { limitAt, type Situation, stepsOf } from './composite.js';
import { type CompositeSchedule, compositeSchedule } from './composite-schedule.js';
import { NEVER, type Profile, type RateUnit, standingOf, type Version } from './profile.js';
import { type Criteria, ProfileStore } from './store.js';
import { supplyOf } from './supply.js';

/** It answers for no longer than this, however much is asked. */
const LONGEST_COMPOSITE_S = 14 * 24 * 3_600;

/** A charger's profiles at work: it takes them in, and keeps each outlet on what they come to. */
export class SmartCharging {
  readonly store: ProfileStore;

  constructor(
    private readonly bays: readonly Bay[],
    private readonly version: Version,
    private readonly hardware: Hardware,
    private readonly clock: Clock,
  ) {
    this.store = new ProfileStore(version);
  }

  /** Null when it is accepted. */
  set(profile: Profile): Refusal | null {
    const refusal = refusalOf(profile, this.targetOf(profile.connectorId), this.version, this.hardware);
    if (refusal !== null) return refusal;
    if (!this.store.set(profile, this.clock.nowMs())) return 'DuplicateProfile';
    this.steerAll();
    return null;
  }

  clear(criteria: Criteria): boolean {
    const isCleared = this.store.clear(criteria);
    if (isCleared) this.steerAll();
    return isCleared;
  }

  setOwners(profile: Profile): void {
    this.store.setOwners(profile, this.clock.nowMs());
    this.steerAll();
  }

  /** Whether a profile of the central system's sets a limit now. */
  isLimitedByCentralSystem(): boolean {
    const nowMs = this.clock.nowMs();
    const profiles = this.asRead(this.store.held.filter((held) => !this.store.owners.includes(held)));
    return this.bays.some(({ startedMs }) =>
      profiles.some((profile) => standingOf(profile, nowMs, startedMs ?? nowMs).period !== null),
    );
  }

  /** Null for an unknown connector, and on 2.0.1 for a unit that it lacks; 1.6 then answers in its own. */
  composite(connectorId: number, durationS: number, askedUnit: RateUnit | undefined): CompositeSchedule | null {
    const target = this.targetOf(connectorId);
    if (target === null) return null;
    const unit = target.isDc || takesOnlyWatts(this.hardware) ? 'W' : (askedUnit ?? 'A');
    if (this.version !== '1.6' && unit !== (askedUnit ?? unit)) return null;
    const connectors =
      connectorId === 0
        ? this.bays.map((bay) => ({ ...this.situationOf(bay), sharers: this.bays.length }))
        : this.bays.filter((bay) => bay.connectorId === connectorId).map((bay) => this.situationOf(bay));
    const asked = { startMs: this.clock.nowMs(), durationS: Math.min(durationS, LONGEST_COMPOSITE_S), unit };
    return compositeSchedule(this.asRead(this.store.held), connectors, asked);
  }

  /** The contactor of `bay` has just opened or closed, so its limit holds from the first moment. */
  onSwitched(bay: Bay): void {
    if (bay.startedMs === null) this.store.clear({ connectorId: bay.connectorId, purpose: 'TxProfile' });
    // The others' share of the station's maximum changes with it.
    if (this.store.held.some(({ purpose }) => purpose === 'StationMax')) this.steerAll();
    this.steer(bay, 0);
  }

  private steerAll(): void {
    for (const bay of this.bays) this.steer(bay, this.hardware.reactionMs);
  }

  private steer(bay: Bay, delayMs: number): void {
    const { visit } = bay.outlet;
    if (visit === null) return;
    const { held, owners } = this.store;
    const followed = this.asRead(this.hardware.ignoresLimits ? held.filter((one) => owners.includes(one)) : held);
    const situation = this.situationOf(bay);
    // The pilot signal of an AC outlet has steps of a tenth of an ampere.
    const offered = (amps: number): number => (situation.supply.isDc || amps < 0 ? amps : Math.round(10 * amps) / 10);
    const fromMs = this.clock.nowMs() + delayMs;
    const changes = stepsOf(fromMs, Math.max(fromMs, visit.leavesMs) + HOUR_MS, (tMs) => {
      const [limit, allowed] = [limitAt(followed, situation, tMs), limitAt(owners, situation, tMs)];
      return {
        amps: limit.amps === NEVER ? null : offered(limit.amps),
        allowedA: offered(allowed.amps),
        untilMs: Math.min(limit.untilMs, allowed.untilMs),
      };
    });
    bay.follow(changes);
  }

  private asRead(profiles: readonly Profile[]): readonly Profile[] {
    if (!this.hardware.limitsNeverExpire) return profiles;
    return profiles.map((profile) => ({ ...profile, durationS: undefined, validToMs: undefined }));
  }

  private situationOf(bay: Bay): Situation {
    return {
      version: this.version,
      connectorId: bay.connectorId,
      startedMs: bay.startedMs ?? this.clock.nowMs(),
      supply: supplyOf(this.hardware, bay.outlet.visit?.car),
      sharers: this.bays.filter((other) => other === bay || other.startedMs !== null).length,
    };
  }

  private targetOf(connectorId: number): Target {
    const bay = this.bays[connectorId - 1];
    if (bay === undefined && connectorId !== 0) return null;
    return { transactionId: bay?.transaction?.id ?? null, isDc: supplyOf(this.hardware, bay?.outlet.visit?.car).isDc };
  }
}
