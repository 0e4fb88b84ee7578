import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SessionView } from '../../bsp/api/schemas.js';
import { useAction } from '../api.js';
import { inputTime, zoneAt } from '../format.js';
import { Failure, Mark } from '../parts.js';

export type Wish = NonNullable<SessionView['wish']>;

/** Until the driver has said anything: much, and soon, which errs on their side. */
export function usualWish(nowMs: number): Wish {
  return { permission: false, departureMs: nowMs + 8 * 3_600_000, energyWh: 40_000, mayPause: true };
}

function wishFrom(form: HTMLFormElement, before: Wish): Wish {
  const data = new FormData(form);
  const number = (name: string): number => Number(data.get(name));
  const [batteryWh, startSocPct] = [Math.round(1_000 * number('battery')), number('start')];
  if (data.has('target') && number('target') < startSocPct)
    throw new Error('the charge that you want is below the one at plug-in');
  const energy = data.has('target')
    ? { batteryWh, startSocPct, energyWh: Math.round((batteryWh * (number('target') - startSocPct)) / 100) }
    : { energyWh: Math.round(1_000 * number('energy')) };
  const choices = { permission: data.has('permission'), mayPause: data.has('mayPause') };
  return {
    ...before,
    ...energy,
    ...choices,
    departureMs: Date.parse(String(data.get('departure'))),
    reserveWh: Math.round(1_000 * number('reserve')),
  };
}

export function WishForm({ wish: latest, onSave }: { wish: Wish; onSave: (wish: Wish) => Promise<unknown> }): VNode {
  // The fields start from the wish as it was, so that a new answer does not disturb typing.
  const [wish] = useState(latest);
  const [isByCharge, setIsByCharge] = useState(false);
  const [isSaved, setIsSaved] = useState(false);
  const action = useAction();
  const field = (label: string, name: string, value: number | undefined, most: number): VNode => (
    <label class="field" key={name}>
      {label}
      <input
        name={name}
        type="number"
        inputMode="decimal"
        required
        min={0}
        max={most}
        step="any"
        defaultValue={value}
      />
    </label>
  );
  const { batteryWh, startSocPct, energyWh } = wish;
  const targetPct =
    batteryWh && startSocPct !== undefined ? Math.min(100, Math.round(startSocPct + (100 * energyWh) / batteryWh)) : 80;
  const submit = (event: Event): void => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    action.run(async () => {
      await onSave(wishFrom(form, latest));
      setIsSaved(true);
    });
  };
  return (
    <form onSubmit={submit} onInput={() => setIsSaved(false)}>
      <label class="field">
        I leave at ({zoneAt(wish.departureMs)})
        <input name="departure" type="datetime-local" required defaultValue={inputTime(wish.departureMs)} />
      </label>
      <label>
        <input type="checkbox" checked={isByCharge} onChange={() => setIsByCharge(!isByCharge)} />
        Give it as a battery percentage
      </label>
      {isByCharge
        ? [
            field('Charge wanted, %', 'target', targetPct, 100),
            field('Charge at plug-in, %', 'start', startSocPct, 100),
            field('Battery size, kWh', 'battery', batteryWh && batteryWh / 1_000, 2_000),
          ]
        : field('Energy wanted, kWh', 'energy', energyWh / 1_000, 2_000)}
      {field('Reserve to charge at once, kWh', 'reserve', (wish.reserveWh ?? 0) / 1_000, 2_000)}
      <label>
        <input name="permission" type="checkbox" defaultChecked={wish.permission} />
        The power may vary, for a reward
      </label>
      <label>
        <input name="mayPause" type="checkbox" defaultChecked={wish.mayPause} />
        Charging may pause
      </label>
      <button type="submit" disabled={action.isBusy}>
        Save
      </button>
      <span role="status">{isSaved && <Mark tone="good">Saved</Mark>}</span>
      <Failure of={action} />
    </form>
  );
}
