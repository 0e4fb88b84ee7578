import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DriverView } from '../../bsp/api/driver-schemas.js';
import { call, chargerPath, type Login, type Polled, useAction, useRemembered } from '../api.js';
import { fullMinute, kWh, sentence } from '../format.js';
import { linkWith, signOut } from '../logins.js';
import { Card, Field, Form } from '../widgets.js';
import { Discharge } from './discharge.js';
import { NextStay } from './next-stay.js';
import { Sessions } from './sessions.js';
import { Stay } from './stay.js';
import { Week } from './week.js';
import { batteryWhIn, type Car, driversWords } from './words.js';

export function Driver({ login, onLeave }: { login: Login; onLeave: () => void }): VNode {
  const id = login.chargerId ?? '';
  const polled = useRemembered<DriverView>(login, `${chargerPath(id)}/driver`, 3_000);
  return (
    <div class="driver narrow stack">
      <h1>Charger {id}</h1>
      <Connection from={polled} />
      {polled.data && <Cards login={login} id={id} view={polled.data} onChanged={polled.reload} />}
      <ThisDevice login={login} onLeave={onLeave} />
    </div>
  );
}

function Connection({ from: { data, error, answeredMs } }: { from: Polled<DriverView> }): VNode | null {
  if (!error) return data ? null : <p class="soft">Loading…</p>;
  const shown = answeredMs ? ` This is how things were on ${fullMinute(answeredMs)}.` : '';
  return (
    <p class="notice" role="alert">
      {error.status === 401
        ? sentence(driversWords(error))
        : `This page has no connection.${shown} What you asked for still holds.`}
    </p>
  );
}

function Cards({
  login,
  id,
  view,
  onChanged,
}: {
  login: Login;
  id: string;
  view: DriverView;
  onChanged: () => void;
}): VNode {
  const { nowMs, online, connectors, standingWish, car } = view;
  const inUse = connectors.flatMap(({ session, stay, ...rest }) =>
    session && stay ? [{ ...rest, session, stay }] : [],
  );
  const troubled = connectors.filter(({ trouble }) => trouble !== null);
  return (
    <>
      {!online && troubled.length === 0 && (
        <p class="notice">The charger is offline. Any limit ends by itself, in time for your departure.</p>
      )}
      {troubled.map((connector) => (
        <p key={connector.id} class="notice" role="alert">
          {connectors.length > 1 && `Connector ${connector.id}: `}
          {connector.trouble}
        </p>
      ))}
      {inUse.length + troubled.length === 0 && <NextStay login={login} view={view} onChanged={onChanged} />}
      {inUse.map((connector) => (
        <Stay
          key={`${connector.id}/${connector.session.pluggedMs}`}
          login={login}
          view={view}
          connector={connector}
          onChanged={onChanged}
        />
      ))}
      <Week login={login} id={id} wish={standingWish} car={car} onChanged={onChanged} />
      <Discharge login={login} view={view} onChanged={onChanged} />
      <Sessions login={login} id={id} nowMs={nowMs} carsPlugged={inUse.length} />
      <CarDetails login={login} path={`${chargerPath(id)}/car`} car={car} onChanged={onChanged} />
    </>
  );
}

function CarDetails({
  login,
  path,
  car,
  onChanged,
}: {
  login: Login;
  path: string;
  car: Car;
  onChanged: () => void;
}): VNode {
  const [isEditing, setIsEditing] = useState(false);
  const action = useAction(onChanged, driversWords);
  const save = async (data: FormData): Promise<void> => {
    if (data.has('forget')) await call(login.token, path, { method: 'DELETE' });
    else {
      const body = { name: String(data.get('name')).trim() || null, batteryWh: batteryWhIn(data) };
      await call(login.token, path, { method: 'PUT', body });
    }
    setIsEditing(false);
  };
  return (
    <Card title="About the car">
      {isEditing ? (
        <Form action={action} onSubmit={save}>
          <Field label="Name, if you like" name="name" maxLength={60} defaultValue={car?.name ?? ''} />
          <Field
            label="Battery size, kWh"
            name="battery"
            type="number"
            defaultValue={car ? car.batteryWh / 1_000 : undefined}
          />
          <div class="actions">
            <button type="submit" class="primary">
              Save the car
            </button>
            <button type="submit" name="forget">
              {car ? 'Forget it' : 'Cancel'}
            </button>
          </div>
        </Form>
      ) : (
        <div class="form">
          <p>
            {car
              ? `${car.name ?? 'It'} has a battery of ${kWh(car.batteryWh)}.`
              : 'With the size of the battery, you can ask for a percentage.'}
          </p>
          <button type="button" onClick={() => setIsEditing(true)}>
            {car ? 'Change the car' : 'Describe the car'}
          </button>
        </div>
      )}
    </Card>
  );
}

function ThisDevice({ login: { token, chargerId }, onLeave }: { login: Login; onLeave: () => void }): VNode {
  const remove = (): void => {
    if (!confirm(`Remove ${chargerId} from this device? You will need its link to get it back.`)) return;
    signOut((other) => other.role === 'driver' && other.chargerId === chargerId);
    onLeave();
  };
  return (
    <details class="card">
      <summary>This device</summary>
      <div class="form">
        <p>
          To keep this page at hand, choose "Add to Home Screen" in the browser's menu. If it then asks you to sign in,
          paste this link.
        </p>
        <Field
          label="This charger's link. Keep it to yourself"
          readOnly
          value={linkWith(token)}
          onFocus={({ currentTarget }) => currentTarget.select()}
        />
        <a href="#/sign-in">Add another charger</a>
        <button type="button" class="danger" onClick={remove}>
          Remove this charger…
        </button>
      </div>
    </details>
  );
}
