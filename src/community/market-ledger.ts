import { MAX_FACTS, type QueryArgs, type QueryName, type QueryResult } from '../../chaincode/community/contract.js';
import { type Fact, type Founding, marketIdOf, type SignedFact, signedText } from '../../chaincode/community/facts.js';
import type { SettledBill, Summary } from '../../chaincode/community/records.js';
import { OPERATOR } from '../../chaincode/community/rules/register.js';
import type { Snapshot } from '../../chaincode/community/view.js';
import { Refusal } from '../../chaincode/contract/core/refusal.js';
import type { LedgerHost } from '../ledger/ledger.js';
import type { Secrets } from '../runtime/random.js';
import type { Signer } from '../runtime/signing.js';

/** Well under the contract's limit on an argument, and under the smallest usual block. */
const MAX_BATCH_CHARS = 4_000_000;

export type Host = Pick<LedgerHost, 'evaluate'>;
export interface Period {
  readonly fromMs?: number;
  readonly untilMs?: number;
}

export function signFact(marketId: string, by: string, signer: Signer, fact: Fact): SignedFact {
  return { by, fact, signature: signer.sign(signedText(marketId, by, fact)) };
}

export async function listCommunities(host: Host): Promise<string[]> {
  return (await host.evaluate('community:listCommunities', {})) as QueryResult<'listCommunities'>;
}

/** One community on a ledger, or in the replay of one. */
export class MarketReader {
  constructor(
    private readonly reader: Host,
    readonly name: string,
  ) {}

  async query<Name extends Exclude<QueryName, 'listCommunities'>>(
    name: Name,
    args: Omit<QueryArgs<Name>, 'community'>,
  ): Promise<QueryResult<Name>> {
    return (await this.reader.evaluate(`community:${name}`, { community: this.name, ...args })) as QueryResult<Name>;
  }

  snapshot(): Promise<Snapshot> {
    return this.query('getSnapshot', {});
  }

  rounds(period: Period = {}): AsyncGenerator<Summary> {
    return paged(period, (page) => this.query('listRounds', page));
  }

  bills(member: string, period: Period = {}): AsyncGenerator<{ startMs: number; bill: SettledBill | null }> {
    return paged(period, (page) => this.query('listBills', { member, ...page }));
  }
}

async function* paged<Item extends { readonly startMs: number }>(
  { fromMs, untilMs }: Period,
  pageOf: (period: Period) => Promise<Item[]>,
): AsyncGenerator<Item> {
  let page = await pageOf({ fromMs, untilMs });
  for (let last = page.at(-1); last; last = page.at(-1)) {
    yield* page;
    page = await pageOf({ fromMs: last.startMs + 1, untilMs });
  }
}

export class MarketLedger extends MarketReader {
  constructor(
    private readonly host: LedgerHost,
    name: string,
    private readonly secrets: Secrets,
  ) {
    super(host, name);
  }

  /** Gives the market's id, which every signature covers. */
  async found(terms: Omit<Founding, 'name' | 'operatorKey' | 'nonce'>, operator: Signer): Promise<string> {
    const founding = { ...terms, name: this.name, operatorKey: operator.publicKey, nonce: this.secrets() };
    const id = marketIdOf(founding);
    const argsJson = JSON.stringify({ founding, signature: operator.sign(signedText(id, OPERATOR, founding)) });
    await this.host.submit({ id: this.secrets(), name: 'community:found', argsJson });
    return id;
  }

  /** For each fact, why it was refused, or null. It may be sent again after any fault. */
  async submit(facts: readonly SignedFact[]): Promise<(string | null)[]> {
    const refusals: (string | null)[] = [];
    for (const batch of batchesOf(facts.map((fact) => JSON.stringify(fact)))) {
      const argsJson = `{"community":${JSON.stringify(this.name)},"facts":[${batch.join()}]}`;
      const { refused = [] } = await this.host.submit({ id: this.secrets(), name: 'community:submit', argsJson });
      const reasons = new Map(refused.map(({ index, reason }) => [index, reason]));
      refusals.push(...batch.map((_, index) => reasons.get(index) ?? null));
    }
    return refusals;
  }

  /** Throws the first refusal. */
  async require(facts: readonly SignedFact[]): Promise<void> {
    const reason = (await this.submit(facts)).find((refusal) => refusal !== null);
    if (reason) throw new Refusal('conflict', reason);
  }
}

function batchesOf(texts: readonly string[]): string[][] {
  const batches: string[][] = [];
  let chars = 0;
  for (const text of texts) {
    const batch = batches.at(-1);
    const fits = batch !== undefined && batch.length < MAX_FACTS && chars + text.length <= MAX_BATCH_CHARS;
    chars = text.length + (fits ? chars : 0);
    if (fits) batch.push(text);
    else batches.push([text]);
  }
  return batches;
}
