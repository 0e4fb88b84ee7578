import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Clock } from '../../runtime/clock.js';
import type { Connector } from '../connector.js';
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
    private readonly connectors: readonly Connector[],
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
    return this.connectors.some(({ startedMs }) =>
      profiles.some((profile) => standingOf(profile, nowMs, startedMs ?? nowMs).period !== null),
    );
  }

  /** Null for an unknown connector, and on 2.0.1 for a unit that it lacks; 1.6 then answers in its own. */
  composite(connectorId: number, durationS: number, askedUnit: RateUnit | undefined): CompositeSchedule | null {
    const target = this.targetOf(connectorId);
    if (target === null) return null;
    const unit = target.isDc || takesOnlyWatts(this.hardware) ? 'W' : (askedUnit ?? 'A');
    if (this.version !== '1.6' && unit !== (askedUnit ?? unit)) return null;
    const situations =
      connectorId === 0
        ? this.connectors.map((connector) => ({ ...this.situationOf(connector), sharers: this.connectors.length }))
        : this.connectors
            .filter((connector) => connector.connectorId === connectorId)
            .map((connector) => this.situationOf(connector));
    const asked = { startMs: this.clock.nowMs(), durationS: Math.min(durationS, LONGEST_COMPOSITE_S), unit };
    return compositeSchedule(this.asRead(this.store.held), situations, asked);
  }

  /** The contactor of `connector` has just opened or closed, so its limit holds from the first moment. */
  onSwitched(connector: Connector): void {
    if (connector.startedMs === null) this.store.clear({ connectorId: connector.connectorId, purpose: 'TxProfile' });
    // The others' share of the station's maximum changes with it.
    if (this.store.held.some(({ purpose }) => purpose === 'StationMax')) this.steerAll();
    this.steer(connector, 0);
  }

  private steerAll(): void {
    for (const connector of this.connectors) this.steer(connector, this.hardware.reactionMs);
  }

  private steer(connector: Connector, delayMs: number): void {
    const { visit } = connector.outlet;
    if (visit === null) return;
    const { held, owners } = this.store;
    const followed = this.asRead(this.hardware.ignoresLimits ? held.filter((one) => owners.includes(one)) : held);
    const situation = this.situationOf(connector);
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
    connector.follow(changes);
  }

  private asRead(profiles: readonly Profile[]): readonly Profile[] {
    if (!this.hardware.limitsNeverExpire) return profiles;
    return profiles.map((profile) => ({ ...profile, durationS: undefined, validToMs: undefined }));
  }

  private situationOf(connector: Connector): Situation {
    return {
      version: this.version,
      connectorId: connector.connectorId,
      startedMs: connector.startedMs ?? this.clock.nowMs(),
      supply: supplyOf(this.hardware, connector.outlet.visit?.car),
      sharers: this.connectors.filter((other) => other === connector || other.startedMs !== null).length,
    };
  }

  private targetOf(connectorId: number): Target {
    const connector = this.connectors[connectorId - 1];
    if (connector === undefined && connectorId !== 0) return null;
    return {
      transactionId: connector?.transaction?.id ?? null,
      isDc: supplyOf(this.hardware, connector?.outlet.visit?.car).isDc,
    };
  }
}
