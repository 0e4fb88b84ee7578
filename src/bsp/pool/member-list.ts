import type { Expected } from './session.js';

/**
 * The sessions that have had their owner's permission, in that order. Changes wait until the list is asked for, so that
 * many arrivals cost one copy. A list that was given out never changes: the same array means the same members.
 */
export class MemberList {
  private members: readonly Expected[] = [];
  private joiners: Expected[] = [];
  private hasLeavers = false;

  add(member: Expected): void {
    this.joiners.push(member);
  }

  noteEnded(): void {
    this.hasLeavers = true;
  }

  current(): readonly Expected[] {
    if (this.joiners.length > 0) this.members = this.members.concat(this.joiners);
    if (this.hasLeavers) this.members = this.members.filter(({ session }) => session.endedMs === null);
    this.joiners = [];
    this.hasLeavers = false;
    return this.members;
  }
}
