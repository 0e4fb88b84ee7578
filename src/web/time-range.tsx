import type { VNode } from 'preact';
import { useAction } from './api.js';
import { calendarSpan, DAY_MS, HOUR_MS, MINUTE_MS, type Span } from './calendar.js';
import { inputTime } from './format.js';
import { Form, Stepper } from './widgets.js';

/** A fixed span, or one that ends now and moves with the clock. */
export type TimeRange = Span | { readonly lastMs: number };

const LEAST_MS = MINUTE_MS;
const LAST_MS = { '15 min': 15 * MINUTE_MS, '1 h': HOUR_MS, '6 h': 6 * HOUR_MS, '24 h': DAY_MS, '7 days': 7 * DAY_MS };
const CALENDAR = {
  Today: ['day', 0],
  Yesterday: ['day', -1],
  'This month': ['month', 0],
  'Last month': ['month', -1],
} as const;

export function spanOf(range: TimeRange, nowMs: number): Span {
  return 'lastMs' in range ? { fromMs: nowMs - range.lastMs, untilMs: nowMs + 1 } : range;
}

/** The range is part of the address, so that it can be shared, and Back undoes a zoom. */
export function addressOf(range: TimeRange): string {
  return 'lastMs' in range ? `last/${range.lastMs}` : `${range.fromMs}/${range.untilMs}`;
}

export function rangeAt([first, second]: readonly string[], usualMs: number): TimeRange {
  const [fromMs, untilMs] = [Number(first), Number(second)];
  if (!(Number.isInteger(untilMs) && untilMs > 0 && untilMs < 1e13)) return { lastMs: usualMs };
  if (first === 'last') return { lastMs: Math.min(untilMs, 400 * DAY_MS) };
  return Number.isInteger(fromMs) && fromMs >= 0 && fromMs < untilMs ? { fromMs, untilMs } : { lastMs: usualMs };
}

export function showRange(path: string, range: TimeRange): void {
  const widened = 'lastMs' in range ? range : { ...range, untilMs: Math.max(range.untilMs, range.fromMs + LEAST_MS) };
  location.hash = `#/${path}/${addressOf(widened)}`;
}

interface PickerProps {
  /** Of the page, without the range. */
  readonly path: string;
  readonly range: TimeRange;
  readonly nowMs: number;
}

export function RangePicker({ path, range, nowMs }: PickerProps): VNode {
  const action = useAction();
  const { fromMs, untilMs } = spanOf(range, nowMs);
  const spanMs = untilMs - fromMs;
  const show = (other: TimeRange): void => showRange(path, other);
  const quick: [string, TimeRange][] = [
    ...Object.entries(LAST_MS).map(([name, lastMs]): [string, TimeRange] => [name, { lastMs }]),
    ...Object.entries(CALENDAR).map(([name, [unit, later]]): [string, TimeRange] => [
      name,
      calendarSpan(unit, nowMs, later),
    ]),
  ];
  const step = (steps: number): void => {
    const unit = (['day', 'month'] as const).find((one) => addressOf(calendarSpan(one, fromMs)) === addressOf(range));
    show(
      unit ? calendarSpan(unit, fromMs, steps) : { fromMs: fromMs + steps * spanMs, untilMs: untilMs + steps * spanMs },
    );
  };
  const zoom = (factor: number): void => {
    const marginMs = Math.round((spanMs * (factor - 1)) / 2);
    if ('lastMs' in range) show({ lastMs: Math.max(LEAST_MS, Math.round(factor * range.lastMs)) });
    else show({ fromMs: Math.max(0, fromMs - marginMs), untilMs: untilMs + marginMs });
  };
  const apply = async (data: FormData): Promise<void> => {
    const [typedFromMs = 0, typedUntilMs = 0] = ['from', 'until'].map((name) => Date.parse(String(data.get(name))));
    if (!(typedFromMs >= 0 && typedFromMs < typedUntilMs)) throw new Error('give a start, and an end that is later');
    show({ fromMs: typedFromMs, untilMs: typedUntilMs });
  };
  return (
    <section class="card range row" aria-label="Time range">
      <div class="row tight">
        {quick.map(([name, other]) => (
          <button
            type="button"
            key={name}
            aria-pressed={addressOf(other) === addressOf(range)}
            onClick={() => show(other)}
          >
            {name}
          </button>
        ))}
      </div>
      <Stepper unit="range" onStep={step} isAtEnd={untilMs > nowMs}>
        <button type="button" aria-label="Zoom out" onClick={() => zoom(2)}>
          −
        </button>
        <button type="button" aria-label="Zoom in" onClick={() => zoom(0.5)}>
          +
        </button>
      </Stepper>
      <Form key={addressOf(range)} action={action} onSubmit={apply}>
        <TimeInput label="From" name="from" tMs={fromMs} />
        <TimeInput label="Until" name="until" tMs={untilMs} />
        <button type="submit">Show</button>
      </Form>
    </section>
  );
}

function TimeInput({ label, name, tMs }: { label: string; name: string; tMs: number }): VNode {
  return (
    <label>
      {label} <input name={name} type="datetime-local" defaultValue={inputTime(tMs)} />
    </label>
  );
}
