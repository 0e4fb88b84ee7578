import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { EndedSessionsView } from '../../bsp/api/driver-schemas.js';
import { chargerPath, type Login, useRemembered } from '../api.js';
import { calendarSpan, queryOf } from '../calendar.js';
import { euros, figure, fullMinute, kWh, monthAndYear, weekdayAndDay } from '../format.js';
import { Card, type Column, Stale, Stepper, Table, Terms } from '../widgets.js';

type Ended = EndedSessionsView['sessions'][number];

const money = ({ hadPermission }: Ended, cents: number | null): string =>
  !hadPermission ? '–' : cents === null ? '?' : euros(cents);

const isBilledElsewhere = (session: Ended): boolean => session.isBilledElsewhere;

const AMOUNTS: Column<Ended>[] = [
  ['kWh', ({ energyWh }) => (energyWh === null ? '?' : figure(energyWh / 1_000, 1)), 'figure'],
  ['Cost', (session) => (session.isBilledElsewhere ? '*' : money(session, session.costCents)), 'figure'],
  ['Reward', (session) => money(session, session.rewardCents), 'figure'],
];
const FOR_DRIVER: Column<Ended>[] = [['Unplugged', ({ leftMs }) => weekdayAndDay(leftMs)], ...AMOUNTS];
const FOR_OPERATOR: Column<Ended>[] = [
  ['Plugged in', ({ pluggedMs }) => fullMinute(pluggedMs)],
  ['Unplugged', ({ leftMs }) => fullMinute(leftMs)],
  ...AMOUNTS,
  ['Driver', ({ driver }) => driver],
];

interface Props {
  readonly login: Login;
  readonly id: string;
  readonly nowMs: number;
  /** It is asked again when this changes. */
  readonly carsPlugged?: number;
}

/** A month's ended sessions. The operator sees those of every driver. */
export function Sessions({ login, id, nowMs, carsPlugged }: Props): VNode {
  const isDriver = login.role === 'driver';
  const [later, setLater] = useState(0);
  const month = calendarSpan('month', nowMs, later);
  const polled = useRemembered<EndedSessionsView>(login, `${chargerPath(id)}/sessions?${queryOf(month)}`, 20_000);
  useEffect(polled.reload, [carsPlugged]);
  const { sessions = [], total, billsEnergy } = polled.data ?? {};
  const sum = (part: (session: Ended) => number): number => sessions.reduce((total, one) => total + part(one), 0);
  const dischargedWh = sum((session) => session.dischargedWh);
  const tools = <Stepper unit="month" isAtEnd={later === 0} onStep={(steps) => setLater(later + steps)} />;
  return (
    <Card
      title={`${isDriver ? '' : 'Sessions of '}${monthAndYear(month.fromMs)}`}
      width={isDriver ? undefined : 'half'}
      tools={tools}
    >
      {!isDriver && <Stale from={polled} />}
      {total ? (
        <div class="form">
          <Terms
            kind="stats"
            of={[
              ['Charged', kWh(total.energyWh)],
              ['Cost', euros(total.costCents)],
              ['Reward', euros(total.rewardCents)],
              ['Cost less reward', euros(total.costCents - total.rewardCents)],
            ]}
          />
          <Table
            rows={sessions}
            height="tall"
            empty="No session ended in this month."
            columns={isDriver ? FOR_DRIVER : FOR_OPERATOR}
          />
          {dischargedWh > 0 && (
            <p class="soft">
              {kWh(dischargedWh)} was given back. {euros(sum((session) => session.dischargePayCents))} for that is taken
              off the cost.
            </p>
          )}
          {!billsEnergy && !(sessions.length > 0 && sessions.every(isBilledElsewhere)) && (
            <p class="soft">The energy itself is not billed here, so a cost is only the fee.</p>
          )}
          {sessions.some(isBilledElsewhere) && (
            <p class="soft">* marks a session that the charger's back office bills. The sums leave its cost out.</p>
          )}
          {sessions.some(({ hadPermission }) => !hadPermission) && (
            <p class="soft">– marks a session that was never flexible. It is not billed here, and earns no reward.</p>
          )}
          {sessions.some((one) => one.hadPermission && (one.costCents === null || one.rewardCents === null)) && (
            <p class="soft">? marks an amount that is not known here at present. The sums leave it out.</p>
          )}
        </div>
      ) : (
        <p class="soft">{polled.error ? 'This month cannot be shown without a connection.' : 'Loading…'}</p>
      )}
    </Card>
  );
}
