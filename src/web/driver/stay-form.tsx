import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SessionView } from '../../bsp/api/schemas.js';
import type { Action } from '../api.js';
import { HOUR_MS } from '../calendar.js';
import { keep, recall } from '../storage.js';
import { Field, Form } from '../widgets.js';
import { DepartureField, departureMsIn, QuickTimes } from './departure-fields.js';
import { Safeguards } from './safeguards.js';
import { batteryWhIn, type Car, energyWhIn, numberIn, safeguardsIn } from './words.js';

export type Wish = NonNullable<SessionView['wish']>;

const PREFERS_PERCENT = 'afrr-prefers-percent';

/** Null for a wish that was given in kWh. */
export function targetPctOf({ batteryWh, startSocPct, energyWh }: Wish): number | null {
  if (batteryWh === undefined || startSocPct === undefined) return null;
  return Math.min(100, Math.round(startSocPct + (100 * energyWh) / batteryWh));
}

/** Until the driver has said anything: much, and soon, which errs on their side. */
function firstWish(car: Car, nowMs: number): Wish {
  const departureMs = Math.floor(nowMs / HOUR_MS + 8) * HOUR_MS;
  return { permission: false, departureMs, energyWh: Math.min(40_000, car?.batteryWh ?? 40_000), mayPause: true };
}

/** Drivers know what is in the battery now, while a wish counts from the plug-in. */
function amountByPercent(
  data: FormData,
  session: SessionView,
  car: Car,
): Pick<Wish, 'energyWh' | 'batteryWh' | 'startSocPct'> {
  const [nowPct, targetPct] = [numberIn(data, 'now'), numberIn(data, 'target')];
  if (!(nowPct >= 0 && nowPct <= 100)) throw new Error('give what is in the battery now, from 0 to 100 %');
  if (!(targetPct >= 0 && targetPct <= 100)) throw new Error('give the charge that you want, from 0 to 100 %');
  if (targetPct < nowPct) throw new Error('the battery already has more than you ask for');
  const batteryWh = car?.batteryWh ?? batteryWhIn(data);
  const chargedWh = session.deliveredWh - session.dischargedWh - session.lossWh;
  return {
    batteryWh,
    startSocPct: Math.min(100, Math.max(0, nowPct - (100 * chargedWh) / batteryWh)),
    energyWh: Math.max(0, Math.round(chargedWh + (batteryWh * (targetPct - nowPct)) / 100)),
  };
}

interface Props {
  readonly session: SessionView;
  readonly car: Car;
  readonly nowMs: number;
  readonly action: Action;
  readonly onSave: (wish: Wish) => Promise<unknown>;
  readonly onCancel: (() => void) | null;
}

/** Its one button gives the permission, with what was typed. */
export function StayForm({ session, car, nowMs, action, onSave, onCancel }: Props): VNode {
  const [wish] = useState(() => {
    const first = firstWish(car, nowMs);
    const given = session.wish ?? first;
    return given.departureMs > nowMs ? given : { ...given, departureMs: first.departureMs };
  });
  const [socPct] = useState(session.socPct);
  const [isByPercent, setIsByPercent] = useState(
    session.wish ? targetPctOf(wish) !== null : recall<boolean>(PREFERS_PERCENT) === true,
  );
  const [isAmountTouched, setIsAmountTouched] = useState(!session.wish);
  const amountIn = (data: FormData): Pick<Wish, 'energyWh'> => {
    if (!isAmountTouched) return wish;
    return isByPercent ? amountByPercent(data, session, car) : { energyWh: energyWhIn(data, 'energy', car) };
  };
  const save = async (data: FormData): Promise<void> => {
    const departureMs = departureMsIn(data, nowMs);
    // The consent may have been withdrawn since the form was opened.
    const { discharge } = session.wish ?? {};
    await onSave({ ...amountIn(data), ...safeguardsIn(data), discharge, departureMs, permission: true });
    keep(PREFERS_PERCENT, isByPercent);
  };
  const unit = (name: string, isPercent: boolean): VNode => (
    <label>
      <input type="radio" name="unit" checked={isByPercent === isPercent} onInput={() => setIsByPercent(isPercent)} />
      {name}
    </label>
  );
  return (
    <Form action={action} onSubmit={save}>
      {wish.permission && <QuickTimes departureMs={wish.departureMs} nowMs={nowMs} />}
      <DepartureField departureMs={wish.departureMs} />
      <fieldset class="form" onInput={() => setIsAmountTouched(true)}>
        <legend>What I need</legend>
        <div class="row">
          {unit('In kWh', false)}
          {unit('In percent', true)}
        </div>
        {isByPercent ? (
          <div class="pair" key="percent">
            <Field label="Battery now, %" name="now" type="number" defaultValue={socPct ?? undefined} />
            <Field label="Charge wanted, %" name="target" type="number" defaultValue={targetPctOf(wish) ?? 80} />
            {!car && (
              <Field
                label="Battery size, kWh"
                name="battery"
                type="number"
                defaultValue={wish.batteryWh && wish.batteryWh / 1_000}
              />
            )}
          </div>
        ) : (
          <Field
            key="kWh"
            label="Energy wanted, kWh"
            name="energy"
            type="number"
            defaultValue={Math.ceil(wish.energyWh / 100) / 10}
          />
        )}
      </fieldset>
      <Safeguards {...wish} />
      <button type="submit" class="primary">
        {wish.permission ? 'Save for this stay' : 'Allow flexible charging'}
      </button>
      {onCancel && (
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      )}
    </Form>
  );
}
