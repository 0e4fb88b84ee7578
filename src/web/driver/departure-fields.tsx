import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DAY_MS, HOUR_MS } from '../calendar.js';
import { inputTime, minute, zoneAt } from '../format.js';
import { Field } from '../widgets.js';

const OFFERED_HOURS = [-2, -1, -0.5, 0.5, 1, 2];

/** Times around the present departure. A tap on one saves the form with it. */
export function QuickTimes({ departureMs, nowMs }: { departureMs: number; nowMs: number }): VNode | null {
  const timesMs = OFFERED_HOURS.map((hours) => departureMs + hours * HOUR_MS).filter((tMs) => tMs > nowMs);
  if (timesMs.length === 0) return null;
  return (
    <fieldset class="quick">
      <legend>Tap a time to leave then instead</legend>
      {/* Enter presses a form's first button, which must not be one of the times. */}
      <button type="submit" hidden />
      {timesMs.map((tMs) => (
        <button type="submit" key={tMs} name="quick" value={tMs}>
          {minute(tMs)}
        </button>
      ))}
    </fieldset>
  );
}

export function DepartureField({ departureMs }: { departureMs: number }): VNode {
  const [firstMs] = useState(departureMs);
  return (
    <Field
      label={`I leave at (${zoneAt(firstMs)})`}
      name="departure"
      type="datetime-local"
      defaultValue={inputTime(firstMs)}
    />
  );
}

export function departureMsIn(data: FormData, nowMs: number): number {
  const departureMs = data.has('quick') ? Number(data.get('quick')) : Date.parse(String(data.get('departure')));
  if (Number.isNaN(departureMs)) throw new Error('choose the day and the time at which you leave');
  if (departureMs <= nowMs) throw new Error('that time has passed. Choose a later one');
  if (departureMs > nowMs + 31 * DAY_MS) throw new Error('that is more than a month away. Check the date');
  return departureMs;
}
