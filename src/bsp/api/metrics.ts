import { Counter, Gauge, Registry } from 'prom-client';
import { DIRECTIONS } from '../../../chaincode/rules/bid.js';
import { periodStartMs } from '../../../chaincode/rules/units.js';
import { totalsOf } from '../../audit/account.js';
import type { ApiDeps } from './route-deps.js';
import { statusView } from './status.js';

type Labelled = [label: string, values: Readonly<Record<string, number>>];

function by<Item>(label: string, items: readonly Item[], entry: (item: Item) => [string, number]): Labelled {
  return [label, Object.fromEntries(items.map(entry))];
}

export function metricsOf(deps: ApiDeps): Registry {
  const { nowMs, ispMs, pool, chargers, upstreams, tso, ledger, witnesses, alarms, jobs } = statusView(deps);
  const registry = new Registry();
  /** An unknown figure is left out, since it is not zero. */
  const add = (name: string, help: string, value: number | null | Labelled): void => {
    if (value === null) return;
    const [label, values] = typeof value === 'number' ? [null, { '': value }] : value;
    const options = { name: `afrr_${name}`, help, labelNames: label ? [label] : [], registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [key, figure] of Object.entries(values)) metric.inc(label ? { [label]: key } : {}, figure);
  };
  add('pool_watts', "The pool's power; charging is negative", pool.poolW);
  add('delta_watts', 'The change of power that is delivered', pool.deltaW);
  add('setpoint_watts', 'The change of power that is asked', tso.setpointW);
  add('room_watts', 'How far the pool can move now', ['direction', { up: pool.roomUpW, down: pool.roomDownW }]);
  add('discharge_room_watts', 'How far it can move upward beyond that, by discharging', pool.roomDischargeW);
  add('vehicles', 'Vehicles with permission', ['status', pool.byStatus]);
  add('chargers', 'Chargers', ['state', chargers]);
  add('relayed_chargers', 'Chargers with a back office, by the state of the link to it', ['state', upstreams]);
  add('commands_total', 'Limits and releases sent', pool.commandsSent);
  add('tso_heard', '1 while setpoints arrive', Number(!tso.silent));
  add('tso_refused_total', 'Refused messages on the TSO link', ['reason', tso.refused]);
  add('ledger_up', '1 while the ledger answers', Number(ledger.fault === null));
  add('outbox_submissions', 'Submissions in the outbox', [
    'state',
    { pending: ledger.pending, refused: ledger.refused },
  ]);
  add('statements_total', "Witnesses' statements", ['outcome', witnesses]);
  add(
    'alarm',
    '1 for each alarm that is raised',
    by('id', alarms, ({ id }) => [id, 1]),
  );
  const unseen = alarms.filter(({ acknowledgedMs }) => acknowledgedMs === null);
  add(
    'alarm_unacknowledged',
    '1 for each of those that nobody has acknowledged',
    by('id', unseen, ({ id }) => [id, 1]),
  );
  // Prometheus keeps the label "job" for itself.
  add(
    'job_stalled',
    '1 while a recurring job has stalled',
    by('name', jobs, (job) => [job.name, Number(job.isStalled)]),
  );
  add(
    'job_age_seconds',
    "Since a job's last success",
    by('name', jobs, (job) => [job.name, job.sinceSuccessMs / 1_000]),
  );

  const bidsAt = (ispStartMs: number): Labelled =>
    by('direction', DIRECTIONS, (direction) => [direction, deps.balancer.bids.boundW(ispStartMs, direction)]);
  add('bid_watts', 'The bids for the present ISP', bidsAt(periodStartMs(nowMs, ispMs)));
  add('next_bid_watts', 'The bids for the next ISP', bidsAt(periodStartMs(nowMs, ispMs) + ispMs));

  const { account } = deps.alarms;
  if (account === null) return registry;
  const { amountCents, heldCents, forfeitedCents, ...verdicts } = totalsOf(account);
  const money = { paid: amountCents / 100, held: heldCents / 100, forfeited: forfeitedCents / 100 };
  add('day_euros', "The money of the last 24 hours' ISPs", ['state', money]);
  add('day_isps', "The last 24 hours' ISPs; a passed or failed one may also be disputed or unsettled", [
    'outcome',
    verdicts,
  ]);
  const last = account.isps.at(-1);
  add(
    'in_band_ratio',
    "The share of the last judged ISP's samples that were in band",
    last?.samples ? last.inBand / last.samples : null,
  );
  return registry;
}
