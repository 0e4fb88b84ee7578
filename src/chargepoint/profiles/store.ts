import { NEVER, type Profile, type Version } from './profile.js';

/** A profile matches when it agrees with all that is given. */
export interface Criteria {
  readonly ids?: readonly number[] | undefined;
  readonly connectorId?: number | undefined;
  readonly purpose?: string | undefined;
  readonly stackLevel?: number | undefined;
}

/** The profiles that one charger holds, and which of them gives way to a new one. */
export class ProfileStore {
  held: readonly Profile[] = [];
  /** The owner's as the owner left them, with those that were lost since. */
  owners: readonly Profile[] = [];
  /** The owner's that the central system replaced or cleared. */
  lost: readonly Profile[] = [];

  constructor(private readonly version: Version) {}

  /** From the central system. 1.6 replaces a profile that holds the same place; 2.0.1 refuses the new one. */
  set(profile: Profile, nowMs: number): boolean {
    const rivals = this.held.filter((held) => held.id !== profile.id && this.collide(held, profile, nowMs));
    if (this.version !== '1.6' && rivals.length > 0) return false;
    this.remove((held) => held.id === profile.id || rivals.includes(held));
    this.held = [...this.held, profile];
    return true;
  }

  /** The owner is at the charger, and always has their way. */
  setOwners(profile: Profile, nowMs: number): void {
    const stays = (other: Profile): boolean => other.id !== profile.id && !this.collide(other, profile, nowMs);
    this.held = [...this.held.filter(stays), profile];
    this.owners = [...this.owners.filter(stays), profile];
  }

  find({ ids, connectorId, purpose, stackLevel }: Criteria): Profile[] {
    return this.held.filter(
      (profile) =>
        (ids?.includes(profile.id) ?? true) &&
        profile.connectorId === (connectorId ?? profile.connectorId) &&
        profile.purpose === (purpose ?? profile.purpose) &&
        profile.stackLevel === (stackLevel ?? profile.stackLevel),
    );
  }

  /** An id overrules the other criteria. False when nothing matched. */
  clear(criteria: Criteria): boolean {
    const found = this.find(criteria.ids ? { ids: criteria.ids } : criteria);
    this.remove((held) => found.includes(held));
    return found.length > 0;
  }

  /** What is left of them on a charger that keeps only its owner's through a reboot. */
  forget(): void {
    this.held = this.held.filter((held) => this.owners.includes(held));
  }

  private remove(goes: (held: Profile) => boolean): void {
    if (this.owners.length > 0)
      this.lost = [...this.lost, ...this.held.filter((held) => goes(held) && this.owners.includes(held))];
    this.held = this.held.filter((held) => !goes(held));
  }

  private collide(one: Profile, other: Profile, nowMs: number): boolean {
    if (one.purpose !== other.purpose || one.stackLevel !== other.stackLevel) return false;
    if (one.connectorId !== other.connectorId)
      return this.version !== '1.6' && (one.connectorId === 0 || other.connectorId === 0);
    if (this.version === '1.6' || one.purpose === 'TxProfile') return true;
    const bothFromMs = Math.max(one.validFromMs ?? nowMs, other.validFromMs ?? nowMs);
    return bothFromMs < Math.min(one.validToMs ?? NEVER, other.validToMs ?? NEVER);
  }
}
