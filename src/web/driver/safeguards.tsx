import type { VNode } from 'preact';
import { Field } from '../widgets.js';

/** The fields that `safeguardsIn` reads. */
export function Safeguards({ reserveWh = 0, mayPause = true }: { reserveWh?: number; mayPause?: boolean }): VNode {
  return (
    <details>
      <summary>More options</summary>
      <div class="form">
        <Field label="Charge this much right away, kWh" name="reserve" type="number" defaultValue={reserveWh / 1_000} />
        <label>
          <input name="mayPause" type="checkbox" defaultChecked={mayPause} />
          Charging may pause for a while
        </label>
      </div>
    </details>
  );
}
