import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Consent } from '../../bsp/access/consent.js';
import type { DriverView } from '../../bsp/api/driver-schemas.js';
import { type Action, call, chargerPath, type Login, useAction } from '../api.js';
import { euros, kWh, percent } from '../format.js';
import { Card, Failure, Field, Form } from '../widgets.js';
import { driversWords, numberIn } from './words.js';

const SUGGESTED: Consent = { lowestSocPct: 50, mostWh: 10_000, withoutSoc: false };

interface Props {
  readonly login: Login;
  readonly view: DriverView;
  readonly onChanged: () => void;
}

/** The consent to take energy out of the car. It is asked apart from the permission to charge flexibly. */
export function Discharge({ login, view, onChanged }: Props): VNode | null {
  const [isEditing, setIsEditing] = useState(false);
  const action = useAction(onChanged, driversWords);
  const { standingWish, connectors, canDischarge, wearCentsPerMWh } = view;
  const sessions = connectors.flatMap(({ session }) => session ?? []);
  const forStay = sessions.find(({ wish }) => wish?.discharge)?.wish?.discharge;
  const consent = forStay ?? standingWish?.discharge;
  if (!canDischarge && !consent) return null;
  const path = `${chargerPath(login.chargerId ?? '')}/discharge`;
  const save = async (body: Consent): Promise<void> => {
    await call(login.token, path, { method: 'PUT', body });
    setIsEditing(false);
  };
  const withdraw = (): void => action.run(() => call(login.token, path, { method: 'DELETE' }));
  const pay = `You pay for no kWh twice, and get ${euros(wearCentsPerMWh / 1_000)} for each, for the wear of the battery.`;
  const hindrances = new Set(sessions.flatMap(({ whyNoDischarge }) => whyNoDischarge ?? []));
  return (
    <Card title="Giving energy back">
      {isEditing ? (
        <ConsentForm consent={consent ?? SUGGESTED} action={action} onSave={save} onCancel={() => setIsEditing(false)}>
          {standingWish ? 'This holds for every stay, until you stop it.' : 'This holds for this stay.'} {pay}
        </ConsentForm>
      ) : (
        <div class="form">
          <p role="status">
            {consent
              ? `Up to ${kWh(consent.mostWh)} may be taken out in ${standingWish?.discharge ? 'each' : 'this'} stay, and never below ${percent(consent.lowestSocPct)}. It is charged again before you leave.`
              : `Nothing is taken out of your car. If you allow it, the car helps the grid for a while, and is charged again before you leave. ${pay}`}
          </p>
          {hindrances.size > 0 && <p class="soft">Nothing is taken out at present. {[...hindrances].join(' ')}</p>}
          <div class="actions">
            <button type="button" onClick={() => setIsEditing(true)}>
              {consent ? 'Change the limits' : 'Allow it…'}
            </button>
            {consent && (
              <button type="button" disabled={action.isBusy} onClick={withdraw}>
                Stop giving back
              </button>
            )}
          </div>
          <Failure of={action} />
        </div>
      )}
    </Card>
  );
}

function consentIn(data: FormData): Consent {
  const [lowestSocPct, mostWh] = [numberIn(data, 'lowest'), Math.round(1_000 * numberIn(data, 'most'))];
  if (!(lowestSocPct >= 0 && lowestSocPct <= 100)) throw new Error('give the lowest charge, from 0 to 100 %');
  if (!(mostWh > 0)) throw new Error('give the most that may be taken out in kWh, such as 10');
  return { lowestSocPct, mostWh, withoutSoc: data.has('withoutSoc') };
}

interface FormProps {
  readonly consent: Consent;
  readonly action: Action;
  readonly onSave: (consent: Consent) => Promise<void>;
  readonly onCancel: () => void;
  readonly children: string[];
}

function ConsentForm({ consent, action, onSave, onCancel, children }: FormProps): VNode {
  const [{ lowestSocPct, mostWh, withoutSoc }] = useState(consent);
  return (
    <Form action={action} onSubmit={async (data) => onSave(consentIn(data))}>
      <p>{children}</p>
      <div class="pair">
        <Field label="Never below, %" name="lowest" type="number" defaultValue={lowestSocPct} />
        <Field label="At most, kWh" name="most" type="number" defaultValue={mostWh / 1_000} />
      </div>
      <label>
        <input name="withoutSoc" type="checkbox" defaultChecked={withoutSoc} />
        Also if the car does not tell its charge. It then keeps at least what it arrived with.
      </label>
      <div class="actions">
        <button type="submit" class="primary">
          Allow giving back
        </button>
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      </div>
    </Form>
  );
}
