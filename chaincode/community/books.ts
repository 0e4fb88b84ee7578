import { Refusal } from '../contract/core/refusal.js';
import type { Workspace } from '../contract/core/workspace.js';
import { COMMUNITY_VERSION, keys, type Market, type Phase, type RoundParts } from './records.js';
import type { Account, Driver, Member, Register } from './rules/register.js';

type ListPart = 'seals' | 'openings' | 'readings';
type ValueOf<Part extends ListPart> = RoundParts[Part][number][1];

/** One market's state in one transaction. What is changed in place must be marked, and is written once at the end. */
export class Books {
  /** Nothing was marked, so the transaction need not be committed. */
  isUnchanged = true;
  private readonly members: Map<string, Member>;
  private readonly drivers: Map<string, Driver>;
  private readonly lists = new Map<string, Map<string, unknown>>();
  private readonly changedLists = new Set<string>();
  private accountsByName: Map<string, Account> | undefined;
  private areAccountsChanged = false;

  private constructor(
    readonly store: Workspace,
    readonly market: Market,
    register: Register,
  ) {
    this.members = byName(register.members);
    this.drivers = byName(register.drivers);
  }

  static async open(store: Workspace, name: string): Promise<Books> {
    const market = await store.get<Market>(keys.market(name));
    if (market === undefined) throw new Refusal('not-found', `there is no community "${name}"`);
    if (market.version > COMMUNITY_VERSION)
      throw new Error(`the community has version ${market.version}; this contract knows ${COMMUNITY_VERSION}`);
    return new Books(store, market, (await store.get<Register>(keys.register(name))) ?? { members: [], drivers: [] });
  }

  /** In order of enrolment. */
  get register(): Register {
    return { members: [...this.members.values()], drivers: [...this.drivers.values()] };
  }

  member(name: string): Member | undefined {
    return this.members.get(name);
  }

  driver(name: string): Driver | undefined {
    return this.drivers.get(name);
  }

  enter(entry: Member | Driver): void {
    if ('host' in entry) this.drivers.set(entry.name, entry);
    else this.members.set(entry.name, entry);
    this.put(keys.register(this.market.name), this.register);
  }

  async accounts(): Promise<Map<string, Account>> {
    this.accountsByName ??= byName((await this.store.get<Account[]>(keys.accounts(this.market.name))) ?? []);
    return this.accountsByName;
  }

  async account(name: string): Promise<Account> {
    const account = (await this.accounts()).get(name);
    if (account === undefined) throw new Refusal('not-found', `there is no account "${name}"`);
    return account;
  }

  accountsChanged(): void {
    [this.areAccountsChanged, this.isUnchanged] = [true, false];
  }

  marketChanged(): void {
    this.put(keys.market(this.market.name), this.market);
  }

  phaseOf(startMs: number): Phase | undefined {
    return this.market.pending.find((round) => round.startMs === startMs)?.phase;
  }

  part<Part extends Exclude<keyof RoundParts, ListPart>>(
    startMs: number,
    part: Part,
  ): Promise<RoundParts[Part] | undefined> {
    return this.store.get(keys.round(this.market.name, startMs, part));
  }

  putPart<Part extends Exclude<keyof RoundParts, ListPart>>(
    startMs: number,
    part: Part,
    value: RoundParts[Part],
  ): void {
    this.put(keys.round(this.market.name, startMs, part), value);
  }

  async list<Part extends ListPart>(startMs: number, part: Part): Promise<ReadonlyMap<string, ValueOf<Part>>> {
    const key = keys.round(this.market.name, startMs, part);
    if (!this.lists.has(key)) this.lists.set(key, new Map(await this.store.get<[string, unknown][]>(key)));
    return this.lists.get(key) as Map<string, ValueOf<Part>>;
  }

  async addTo<Part extends ListPart>(startMs: number, part: Part, member: string, value: ValueOf<Part>): Promise<void> {
    ((await this.list(startMs, part)) as Map<string, unknown>).set(member, value);
    this.changedLists.add(keys.round(this.market.name, startMs, part));
    this.isUnchanged = false;
  }

  put(key: string, value: unknown): void {
    this.store.put(key, value);
    this.isUnchanged = false;
  }

  /** Lists are stored by name, so that the order in which facts came leaves no trace. */
  async flush(): Promise<void> {
    for (const key of this.changedLists) this.store.put(key, inNameOrder([...(this.lists.get(key) ?? [])]));
    if (this.areAccountsChanged) this.store.put(keys.accounts(this.market.name), [...(await this.accounts()).values()]);
    await this.store.flush();
  }
}

export function inNameOrder<Value>(entries: readonly [string, Value][]): [string, Value][] {
  return entries.toSorted(([a], [b]) => (a < b ? -1 : 1));
}

function byName<Entry extends { readonly name: string }>(entries: readonly Entry[]): Map<string, Entry> {
  return new Map(entries.map((entry) => [entry.name, entry]));
}

export function groupedByMember<Item extends { readonly member: string }>(items: readonly Item[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(item.member);
    if (group) group.push(item);
    else groups.set(item.member, [item]);
  }
  return groups;
}
