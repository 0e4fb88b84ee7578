import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DriverView, StayView } from '../../bsp/api/driver-schemas.js';
import type { SessionView } from '../../bsp/api/schemas.js';
import { call, chargerPath, type Login, useAction } from '../api.js';
import { distance, euros, kW, kWh, percent } from '../format.js';
import { Card, Failure, Terms } from '../widgets.js';
import { StayChart } from './stay-chart.js';
import { StayForm, targetPctOf, type Wish } from './stay-form.js';
import { driversWords, when } from './words.js';

const LEAST_SHOWN_WH = 50;

type Connector = DriverView['connectors'][number];

/** By the reason for which a car is outside the pool. */
const AT_FULL_POWER: Readonly<Record<string, string>> = {
  'needs-full-power': 'It charges at full power now, to be safe.',
  'not-answering': 'The charger or the car does not answer. Any limit ends by itself, in time for your departure.',
  unfit: 'This charger cannot vary its power at present, so it charges as usual.',
  released: 'Flexible charging is switched off for all chargers at present, so yours charges as usual.',
};

interface Props {
  readonly login: Login;
  readonly view: DriverView;
  readonly connector: Connector & { session: SessionView; stay: StayView };
  readonly onChanged: () => void;
}

/** The car that is plugged in. */
export function Stay({
  login,
  view: { nowMs, car, next, connectors, billsEnergy },
  connector,
  onChanged,
}: Props): VNode {
  const { id, session, stay, powerW, earnedCents, trouble } = connector;
  const { wish } = session;
  const [isEditing, setIsEditing] = useState(false);
  const action = useAction(onChanged, driversWords);
  const charger = chargerPath(login.chargerId ?? '');
  const path = `${charger}/connectors/${id}/session`;
  const save = async (body: Wish): Promise<void> => {
    await call(login.token, path, { method: 'PUT', body });
    if (!car && body.batteryWh)
      await call(login.token, `${charger}/car`, { method: 'PUT', body: { batteryWh: body.batteryWh } });
    setIsEditing(false);
  };
  const backToWeek = (): void => action.run(() => call(login.token, `${path}/wish`, { method: 'DELETE' }));
  const allowAgain = (earlier: Wish): void => {
    const isUsual = earlier.departureMs === next?.departureMs && earlier.energyWh === next.energyWh;
    if (next && (isUsual || earlier.departureMs <= nowMs)) backToWeek();
    else if (earlier.departureMs > nowMs) action.run(() => save({ ...earlier, permission: true }));
    else setIsEditing(true);
  };
  const title = [car?.name ?? 'Your car', connectors.length > 1 && `connector ${id}`].filter(Boolean).join(', ');
  return (
    <Card title={title}>
      <div class="form">
        {trouble === null && <Outlook session={session} stay={stay} nowMs={nowMs} />}
        {wish === null || isEditing ? (
          <StayForm
            session={session}
            car={car}
            nowMs={nowMs}
            action={action}
            onSave={save}
            onCancel={wish && (() => setIsEditing(false))}
          />
        ) : (
          <>
            {wish.permission && stay.plan && (
              <StayChart
                {...stay}
                plan={stay.plan}
                pluggedMs={session.pluggedMs}
                departureMs={wish.departureMs}
                nowMs={nowMs}
              />
            )}
            <fieldset class="switch" aria-label="How to charge" disabled={action.isBusy}>
              <button type="button" aria-pressed={wish.permission} onClick={() => wish.permission || allowAgain(wish)}>
                Flexible
              </button>
              <button
                type="button"
                aria-pressed={!wish.permission}
                onClick={() => wish.permission && action.run(() => save({ ...wish, permission: false }))}
              >
                Charge now
              </button>
            </fieldset>
            {wish.permission && (
              <button type="button" onClick={() => setIsEditing(true)}>
                Change for this stay
              </button>
            )}
            {wish.permission && next && !stay.isUsual && (
              <button type="button" class="link" onClick={backToWeek}>
                Back to my usual week
              </button>
            )}
            <Failure of={action} />
          </>
        )}
        <Terms
          kind="stats"
          of={[
            powerW !== null && powerW < 0 ? ['Giving back', kW(-powerW)] : ['Charging at', kW(powerW)],
            ['Charged', kWh(session.deliveredWh)],
            ...(session.dischargedWh === 0
              ? []
              : ([
                  ['Given back', kWh(session.dischargedWh)],
                  ['Paid for that', euros(stay.dischargePayCents)],
                ] as const)),
            ...(stay.costCents === null || stay.isBilledElsewhere
              ? []
              : ([[billsEnergy ? 'Cost so far' : 'Fees so far', euros(stay.costCents)]] as const)),
            ...(stay.costCents === null ? [] : ([['Reward so far', euros(earnedCents)]] as const)),
            ...(session.socPct === null ? [] : ([['Battery', percent(session.socPct)]] as const)),
          ]}
        />
        {session.dischargedWh > 0 && <p class="soft">What you are paid for giving back is taken off the cost.</p>}
        {stay.isBilledElsewhere && (
          <p class="soft">The charger's back office bills this charge, as usual. Nothing is billed here.</p>
        )}
        <Losses session={session} />
      </div>
    </Card>
  );
}

function Outlook({ session, stay: { plan }, nowMs }: { session: SessionView; stay: StayView; nowMs: number }): VNode {
  const { wish, shortfallWh, limit, status, reason } = session;
  if (!wish?.permission)
    return (
      <div role="status">
        <p class="headline">{limit ? 'Going to full power…' : 'Your car charges as fast as it can.'}</p>
        {wish === null && <p>Say when you leave. The power may then vary until that time, and you earn a reward.</p>}
      </div>
    );
  const targetPct = targetPctOf(wish);
  const amount = targetPct === null ? kWh(wish.energyWh) : percent(targetPct);
  const readyMs = plan?.readyMs ?? null;
  const progress = (): string | null => {
    if (shortfallWh) return `Even at full power, ${kWh(shortfallWh)} will be missing then.`;
    if (readyMs === null) return null;
    return readyMs <= nowMs ? 'It has what you asked for.' : `Probably ready at ${when(readyMs, nowMs)}.`;
  };
  return (
    <div role="status">
      <p class="headline">
        {amount} by {when(wish.departureMs, nowMs)}
      </p>
      <p class={shortfallWh ? 'notice' : ''}>
        {progress()} {status === 1 ? 'Right now your car is helping to balance the grid.' : AT_FULL_POWER[reason ?? '']}
      </p>
      {targetPct === null && (
        <p class="soft">That adds about {distance(wish.energyWh)}, unless the battery is full sooner.</p>
      )}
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
