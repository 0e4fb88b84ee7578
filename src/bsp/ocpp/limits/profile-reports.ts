import { type Fields, fieldsOf, integerOf, listOf } from '../lenient.js';
import type { ListedProfile } from './foreign-profiles.js';

const MAX_PROFILES = 256;

/** Gathers the reports that follow one GetChargingProfiles. */
export class ProfileReports {
  private readonly listed: ListedProfile[] = [];
  private isWhole = false;
  private onWhole: () => void = () => {};

  constructor(readonly requestId: number) {}

  take({ requestId, evseId, chargingProfile, tbc }: Fields): void {
    if (integerOf(requestId) !== this.requestId) return;
    for (const profile of listOf(chargingProfile).slice(0, MAX_PROFILES - this.listed.length))
      this.listed.push({ evseId: integerOf(evseId) ?? 0, profile: fieldsOf(profile) });
    this.isWhole = tbc !== true;
    if (this.isWhole) this.onWhole();
  }

  /** Null when the last one does not come in time, or there are too many to be sure of them. */
  async all(timeoutMs: number): Promise<ListedProfile[] | null> {
    if (!this.isWhole)
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, timeoutMs);
        this.onWhole = (): void => {
          clearTimeout(timer);
          resolve();
        };
      });
    return this.isWhole && this.listed.length < MAX_PROFILES ? this.listed : null;
  }
}
