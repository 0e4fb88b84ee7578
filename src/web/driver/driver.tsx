import type { VNode } from 'preact';
import type { DriverView, SessionView } from '../../bsp/api/schemas.js';
import { call, chargerPath, type Login, useAction, usePoll } from '../api.js';
import { dayAndMinute, euros, figure, kW, kWh, minute } from '../format.js';
import { Card, Failure, Loaded, Stale, Table, Terms } from '../parts.js';
import { usualWish, type Wish, WishForm } from './wish-form.js';

const SLOT_MS = 15 * 60_000;
const LEAST_SHOWN_WH = 50;

export function Driver({ login }: { login: Login }): VNode {
  const path = chargerPath(login.chargerId ?? '');
  const polled = usePoll<DriverView>(login, `${path}/driver`);
  const action = useAction(polled.reload);
  if (!polled.data) return <Loaded from={polled}>{() => null}</Loaded>;
  const { nowMs, online, connectors, past } = polled.data;
  const inUse = connectors.flatMap(({ session, ...connector }) => (session ? { ...connector, session } : []));
  const troubled = connectors.filter(({ trouble }) => trouble !== null);
  const save = (connectorId: number, body: Wish): Promise<unknown> =>
    call(login.token, `${path}/connectors/${connectorId}/session`, { method: 'PUT', body }).finally(polled.reload);
  return (
    <div class="driver narrow stack">
      <h1>Charger {login.chargerId}</h1>
      <Stale from={polled} />
      {!online && troubled.length === 0 && (
        <p class="notice">The charger is offline. Any limit ends by itself, in time for your departure.</p>
      )}
      {troubled.map(({ id, trouble }) => (
        <p key={id} class="notice" role="alert">
          {connectors.length > 1 && `Connector ${id}: `}
          {trouble}
        </p>
      ))}
      {inUse.length + troubled.length === 0 && <p class="card">No car is charging. Plug in, and it will show here.</p>}
      {inUse.map(({ id, powerW, session, trouble, earnedCents }) => {
        const wish = session.wish ?? usualWish(nowMs);
        return (
          <div class="stack" key={`${id}/${session.pluggedMs}`}>
            <Card title={connectors.length > 1 ? `Connector ${id}` : 'Your car'}>
              <Terms
                kind="stats"
                of={[
                  ['Charging at', kW(powerW)],
                  ['Charged', kWh(session.deliveredWh)],
                  ['Battery', session.socPct === null ? 'unknown' : `${session.socPct} %`],
                  ['Earned', euros(earnedCents)],
                ]}
              />
              {trouble === null && <Outlook session={session} nowMs={nowMs} />}
              <Losses session={session} />
              <button
                type="button"
                class="primary"
                disabled={action.isBusy}
                onClick={() => action.run(() => save(id, { ...wish, permission: !wish.permission }))}
              >
                {wish.permission ? 'Charge now' : 'Allow flexible charging'}
              </button>
              <Failure of={action} />
            </Card>
            <Card title="What you need">
              <WishForm key={String(wish.permission)} wish={wish} onSave={(changed) => save(id, changed)} />
            </Card>
          </div>
        );
      })}
      <Card title={`Last 31 days: ${euros(past.reduce((sum, { earnedCents }) => sum + earnedCents, 0))}`}>
        <Table
          rows={past}
          empty="No session has ended yet."
          columns={[
            ['Unplugged', ({ leftMs }) => dayAndMinute(leftMs)],
            ['Earned', ({ earnedCents }) => euros(earnedCents), 'figure'],
          ]}
        />
      </Card>
    </div>
  );
}

function Losses({ session: { lossWh, slowLossWh } }: { session: SessionView }): VNode | null {
  if (lossWh < LEAST_SHOWN_WH) return null;
  return (
    <p class="soft">
      About {kWh(lossWh)} of what was charged is lost in the car, and comes on top of your wish
      {slowLossWh >= LEAST_SHOWN_WH && `; ${kWh(slowLossWh)} of that is due to charging slowly`}.
    </p>
  );
}

function Outlook({
  session: { wish, planW, shortfallWh, limit, status, why },
  nowMs,
}: {
  session: SessionView;
  nowMs: number;
}): VNode {
  if (!wish?.permission)
    return <p role="status">{limit ? 'Lifting the limit…' : 'Your car charges as fast as it can.'}</p>;
  const mostW = Math.max(1, ...(planW ?? []));
  const promise = shortfallWh
    ? `Even at full power, ${kWh(shortfallWh)} will be missing by ${dayAndMinute(wish.departureMs)}.`
    : `Your battery will have ${kWh(wish.energyWh)} more, or be full, by ${dayAndMinute(wish.departureMs)}.`;
  return (
    <>
      <p role="status" class={shortfallWh ? 'notice' : ''}>
        {promise} {status === 1 ? 'Right now your car is helping to balance the grid.' : status === 4 && why}
      </p>
      {planW && <span class="soft">The plan, in kW</span>}
      <ol class="plan">
        {planW?.map((powerW, slot) => (
          <li key={slot}>
            {figure(powerW / 1_000, 1)}
            <i style={{ height: `${(36 * powerW) / mostW}px` }} />
            {slot === 0 ? 'now' : minute((Math.floor(nowMs / SLOT_MS) + slot) * SLOT_MS)}
          </li>
        ))}
      </ol>
    </>
  );
}
