import type { Expected } from './session.js';

const FEW = 20;

/**
 * Sessions in the order in which they came. Changes wait until the list is asked for, so that
 * many arrivals cost one copy. A list that was given out never changes: the same array means the same members.
 */
export class MemberList {
  private members: readonly Expected[] = [];
  private joiners: Expected[] = [];
  private readonly leavers = new Set<Expected>();

  add(member: Expected): void {
    if (!this.leavers.delete(member)) this.joiners.push(member);
  }

  remove(member: Expected): void {
    this.leavers.add(member);
  }

  current(): readonly Expected[] {
    if (this.joiners.length === 0 && this.leavers.size === 0) return this.members;
    let members = this.members.concat(this.joiners);
    // Finding one reads no member from memory, as a filter would.
    if (this.leavers.size > FEW) members = members.filter((member) => !this.leavers.has(member));
    else for (const leaver of this.leavers) members.splice(members.indexOf(leaver), 1);
    this.members = members;
    this.joiners = [];
    this.leavers.clear();
    return members;
  }
}
