import { z } from 'zod';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { Api } from '../../bsp/api/server.js';
import { withLedger } from '../../deployment/party.js';
import { type Ledger, LedgerUnreachable, submitNow } from '../../ledger/ledger.js';
import { systemSecrets } from '../../runtime/random.js';
import type { Parties } from './parties.js';

const faultsSchema = z.strictObject({ underDeliver: z.boolean(), ledgerDown: z.boolean(), restriction: z.boolean() });
export type FaultsView = z.output<typeof faultsSchema>;

const NOTICE_MS = 45_000;

/** The live demo's switches. */
export class Faults {
  readonly state: FaultsView = { underDeliver: false, ledgerDown: false, restriction: false };
  parties: Parties | null = null;
  private restrictionId = '';

  constructor(private readonly dir: string) {}

  readonly throughFaults = (ledger: Ledger): Ledger => {
    const whenUp = <Result>(work: () => Promise<Result>): Promise<Result> =>
      this.state.ledgerDown ? Promise.reject(new LedgerUnreachable('it is switched off')) : work();
    return {
      submit: (submission) => whenUp(() => ledger.submit(submission)),
      query: (name, args) => whenUp(() => ledger.query(name, args)),
      changes: (checkpoint) => whenUp(() => ledger.changes(checkpoint)),
      close: () => ledger.close(),
    };
  };

  readonly addDemoRoutes = (api: Api): void => {
    const route = { path: '/api/demo/faults', roles: ['tso'], answer: faultsSchema } as const;
    api.add({ ...route, method: 'GET', summary: 'The faults that are switched on' }, () => this.state);
    api.add({ ...route, method: 'PUT', summary: 'Switch faults', body: faultsSchema.partial() }, ({ body }) =>
      this.set(body),
    );
  };

  async set(changes: Partial<FaultsView>): Promise<FaultsView> {
    const before = { ...this.state };
    if (this.parties === null) return before;
    const { underDeliver, restriction } = Object.assign(this.state, changes);
    if (underDeliver !== before.underDeliver) this.parties.fleet.underDeliver(underDeliver);
    if (restriction === before.restriction) return this.state;
    const issuedMs = this.parties.clock.nowMs();
    const fromMs = issuedMs + NOTICE_MS;
    if (restriction) this.restrictionId = `demo-${issuedMs}-${systemSecrets().slice(0, 4)}`;
    const id = this.restrictionId;
    await withLedger(this.dir, 'dso', (dso) =>
      restriction
        ? submitNow(dso, systemSecrets, 'restrict', {
            id,
            area: 'sim-1',
            direction: 'both',
            capW: 0,
            issuedMs,
            fromMs,
            untilMs: fromMs + 30 * DAY_MS,
          })
        : submitNow(dso, systemSecrets, 'liftRestriction', { id, atMs: fromMs }),
    );
    return this.state;
  }
}
