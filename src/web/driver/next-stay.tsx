import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { StandingWish } from '../../bsp/access/standing-wish.js';
import type { DriverView } from '../../bsp/api/driver-schemas.js';
import { call, chargerPath, type Login, useAction } from '../api.js';
import { kWh } from '../format.js';
import { Card, Failure, Field, Form } from '../widgets.js';
import { DepartureField, departureMsIn, QuickTimes } from './departure-fields.js';
import { driversWords, energyWhIn, when } from './words.js';

interface Props {
  readonly login: Login;
  readonly view: DriverView;
  readonly onChanged: () => void;
}

/** What a car gets that is not plugged in yet. */
export function NextStay({ login, view: { nowMs, standingWish, next, car }, onChanged }: Props): VNode {
  const [isEditing, setIsEditing] = useState(false);
  const action = useAction(onChanged, driversWords);
  if (standingWish === null || next === null)
    return (
      <Card title="No car is plugged in">
        <p>The next one charges at full power. Set your usual week below to charge flexibly and earn a reward.</p>
      </Card>
    );
  const setException = async (exception: StandingWish['exception']): Promise<void> => {
    const path = `${chargerPath(login.chargerId ?? '')}/standing-wish`;
    await call(login.token, path, { method: 'PUT', body: { ...standingWish, exception } });
    setIsEditing(false);
  };
  const save = async (data: FormData): Promise<void> =>
    setException({ departureMs: departureMsIn(data, nowMs), energyWh: energyWhIn(data, 'energy', car) });
  return (
    <Card title="No car is plugged in">
      <div class="form">
        <div role="status">
          <p class="headline">
            {kWh(next.energyWh)} by {when(next.departureMs, nowMs)}
          </p>
          <p>That is what your car gets if you plug in now.</p>
        </div>
        {isEditing ? (
          <Form action={action} onSubmit={save}>
            <QuickTimes departureMs={next.departureMs} nowMs={nowMs} />
            <DepartureField departureMs={next.departureMs} />
            <Field label="Energy wanted, kWh" name="energy" type="number" defaultValue={next.energyWh / 1_000} />
            <button type="submit" class="primary">
              Save just this once
            </button>
            <button type="button" onClick={() => setIsEditing(false)}>
              Cancel
            </button>
          </Form>
        ) : (
          <>
            <button type="button" onClick={() => setIsEditing(true)}>
              Change just this once
            </button>
            {(standingWish.exception?.departureMs ?? 0) > nowMs && (
              <button type="button" class="link" onClick={() => action.run(() => setException(undefined))}>
                Back to my usual week
              </button>
            )}
            <Failure of={action} />
          </>
        )}
      </div>
    </Card>
  );
}
