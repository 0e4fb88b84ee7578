import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { StandingWish, Weekday } from '../../bsp/access/standing-wish.js';
import { type Action, call, chargerPath, type Login, useAction } from '../api.js';
import { firstWeekday, kWh, timeOfDay, weekdayName, ZONE } from '../format.js';
import { Card, Failure, Form, Terms } from '../widgets.js';
import { Safeguards } from './safeguards.js';
import { type Car, driversWords, energyWhIn, safeguardsIn } from './words.js';

const WEEKDAYS: readonly Weekday[] = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];
const SHOWN_ORDER = [...WEEKDAYS.slice(firstWeekday()), ...WEEKDAYS.slice(0, firstWeekday())];

type Morning = Pick<StandingWish, 'departure' | 'energyWh'>;

const nameOf = (day: Weekday, length: 'long' | 'short'): string => weekdayName(WEEKDAYS.indexOf(day), length);

function morningOf({ departure, energyWh, days }: StandingWish, day: Weekday): Morning | null {
  const own = days?.[day];
  return own === null ? null : { departure, energyWh, ...own };
}

interface Props {
  readonly login: Login;
  readonly id: string;
  readonly wish: StandingWish | null;
  readonly car: Car;
  readonly onChanged: () => void;
}

/** The standing wish. The operator sees the same card as the driver. */
export function Week({ login, id, wish, car, onChanged }: Props): VNode {
  const isDriver = login.role === 'driver';
  const [isEditing, setIsEditing] = useState(false);
  const action = useAction(onChanged, isDriver ? driversWords : undefined);
  const path = `${chargerPath(id)}/standing-wish`;
  const save = async (body: StandingWish): Promise<void> => {
    await call(login.token, path, { method: 'PUT', body });
    setIsEditing(false);
  };
  const withdraw = async (): Promise<void> => {
    if (confirm('Withdraw the usual week? Cars then charge at full power, unless a time is given for one stay.'))
      await call(login.token, path, { method: 'DELETE' });
  };
  return (
    <Card title={isDriver ? 'Your usual week' : 'Standing wish'} width={isDriver ? undefined : 'half'}>
      {isEditing ? (
        <WeekForm wish={wish} car={car} action={action} onSave={save} onCancel={() => setIsEditing(false)} />
      ) : (
        <div class="form">
          {wish ? (
            <Terms kind="facts" of={summaryOf(wish)} />
          ) : (
            <p>None is set, so each stay needs its own permission.</p>
          )}
          {wish && wish.zone !== ZONE && <p class="soft">The times are those of {wish.zone}.</p>}
          {wish && !!wish.isDriversOwn !== isDriver && (
            <p class="soft">
              {isDriver ? 'Whoever runs your charger set this. You can change it.' : 'The driver set this.'}
            </p>
          )}
          <div class="actions">
            <button type="button" onClick={() => setIsEditing(true)}>
              {wish ? 'Change the week' : 'Set a usual week'}
            </button>
            {wish && (
              <button type="button" disabled={action.isBusy} onClick={() => action.run(withdraw)}>
                Withdraw…
              </button>
            )}
          </div>
          <Failure of={action} />
        </div>
      )}
    </Card>
  );
}

/** Days in a row that are alike share a line. */
function summaryOf(wish: StandingWish): [string, string][] {
  const lines: { days: string[]; text: string }[] = [];
  for (const day of SHOWN_ORDER) {
    const morning = morningOf(wish, day);
    const text = morning ? `${kWh(morning.energyWh)} by ${timeOfDay(morning.departure)}` : 'not needed';
    if (lines.at(-1)?.text !== text) lines.push({ days: [], text });
    lines.at(-1)?.days.push(nameOf(day, 'short'));
  }
  return lines.map(({ days, text }) => [days.length > 1 ? `${days[0]} – ${days.at(-1)}` : days.join(), text]);
}

function weekIn(data: FormData, car: Car): Pick<StandingWish, 'departure' | 'energyWh' | 'days'> {
  const mornings = WEEKDAYS.map((day): [Weekday, Morning | null] => {
    if (!data.has(day)) return [day, null];
    const departure = String(data.get(`${day}-time`)).slice(0, 5);
    if (departure === '') throw new Error(`choose a time for ${nameOf(day, 'long')}`);
    return [day, { departure, energyWh: energyWhIn(data, `${day}-energy`, car) }];
  });
  const usual = mornings.find(([, morning]) => morning)?.[1];
  if (!usual) throw new Error('tick at least one day on which the car is needed');
  const others = mornings.filter(([, morning]) => JSON.stringify(morning) !== JSON.stringify(usual));
  return { ...usual, days: others.length > 0 ? Object.fromEntries(others) : undefined };
}

interface FormProps extends Pick<Props, 'wish' | 'car'> {
  readonly action: Action;
  readonly onSave: (wish: StandingWish) => Promise<void>;
  readonly onCancel: () => void;
}

function WeekForm({ wish: latest, car, action, onSave, onCancel }: FormProps): VNode {
  const [wish] = useState<StandingWish>(
    latest ?? { departure: '07:30', zone: ZONE, energyWh: Math.min(40_000, car?.batteryWh ?? 40_000) },
  );
  const save = async (data: FormData): Promise<void> =>
    onSave({ ...wish, ...weekIn(data, car), ...safeguardsIn(data), discharge: latest?.discharge });
  const copyMonday = ({ currentTarget }: { currentTarget: HTMLButtonElement }): void => {
    const input = (name: string): HTMLInputElement => currentTarget.form?.elements.namedItem(name) as HTMLInputElement;
    for (const day of WEEKDAYS)
      for (const part of ['time', 'energy']) input(`${day}-${part}`).value = input(`mon-${part}`).value;
  };
  return (
    <Form action={action} onSubmit={save}>
      <p>
        Tick the days on which the car is needed, with the time at which it leaves and the most that it needs by then.
        Saving allows flexible charging in every stay.
      </p>
      <div class="week">
        {SHOWN_ORDER.map((day) => {
          const [morning, name] = [morningOf(wish, day), nameOf(day, 'long')];
          const { departure, energyWh } = morning ?? wish;
          return (
            <div key={day}>
              <label>
                <input type="checkbox" name={day} defaultChecked={morning !== null} aria-label={name} />
                {nameOf(day, 'short')}
              </label>
              <input type="time" name={`${day}-time`} defaultValue={departure} aria-label={`Departure on ${name}`} />
              <label>
                <input
                  type="number"
                  inputMode="decimal"
                  step="any"
                  name={`${day}-energy`}
                  defaultValue={energyWh / 1_000}
                  aria-label={`kWh for ${name}`}
                />
                kWh
              </label>
            </div>
          );
        })}
      </div>
      <button type="button" class="link" onClick={copyMonday}>
        Copy {nameOf('mon', 'long')} to all days
      </button>
      <Safeguards {...wish} />
      <div class="actions">
        <button type="submit" class="primary">
          Save the week
        </button>
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      </div>
    </Form>
  );
}
