import type { ComponentChildren, InputHTMLAttributes, VNode } from 'preact';
import type { Action, Polled } from './api.js';
import { sentence, zonedSecond } from './format.js';
import { Term } from './help.js';

interface CardProps {
  readonly title: string;
  /** The term that the title's help explains. */
  readonly term?: string;
  readonly width?: 'half' | 'third' | 'two-thirds' | 'narrow';
  readonly tools?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, term, width, tools, children }: CardProps): VNode {
  return (
    <section class={`card ${width ?? ''}`} aria-label={title}>
      <header class="row">
        <h2>{term ? <Term name={term} shownAs={title} /> : title}</h2>
        {tools && <div class="row end">{tools}</div>}
      </header>
      {children}
    </section>
  );
}

/** Shows what has been loaded, and says when that is nothing yet, or no longer current. */
export function Loaded<Data>({
  from,
  children,
}: {
  from: Polled<Data>;
  children: (data: Data) => ComponentChildren;
}): VNode {
  return (
    <>
      <Stale from={from} />
      {from.data === undefined ? (
        !from.error && <p class="soft">Loading…</p>
      ) : (
        <div class={from.error ? 'stale' : ''}>{children(from.data)}</div>
      )}
    </>
  );
}

export function Stale({ from: { error, answeredMs } }: { from: Polled<unknown> }): VNode | null {
  if (!error) return null;
  return (
    <p class="notice critical" role="alert">
      {sentence(error.message)} {answeredMs && `What is shown is from ${zonedSecond(answeredMs)}.`}
    </p>
  );
}

export function Failure({ of: { error } }: { of: Action }): VNode | null {
  return error === null ? null : (
    <p class="notice critical" role="alert">
      {sentence(error)}
    </p>
  );
}

const SIGNS = { good: '✓', bad: '✕', warn: '▲', soft: '○' };
export type Tone = keyof typeof SIGNS;

/** A state in sign and word, so that its colour adds nothing that is needed. */
export function Mark({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <span class={`mark ${tone}`}>
      <span aria-hidden="true">{SIGNS[tone]} </span>
      {children}
    </span>
  );
}

const TONES: Readonly<Record<string, Tone>> = {
  passed: 'good',
  failed: 'bad',
  matched: 'good',
  disputed: 'bad',
  fit: 'good',
  unfit: 'bad',
  online: 'good',
  offline: 'warn',
  in: 'good',
  below: 'bad',
  above: 'bad',
  missing: 'bad',
};

export function State({ is }: { is: string }): VNode {
  return <Mark tone={TONES[is] ?? 'soft'}>{is}</Mark>;
}

export function Terms({
  kind,
  of,
}: {
  kind: 'stats' | 'facts';
  of: readonly (readonly [string, ComponentChildren])[];
}): VNode {
  const pairs = of.map(([name, value]) => [
    <dt key="name">
      <Term name={name} />
    </dt>,
    <dd key="value">{value}</dd>,
  ]);
  return <dl class={kind}>{kind === 'facts' ? pairs : pairs.map((pair, i) => <div key={of[i]?.[0]}>{pair}</div>)}</dl>;
}

export type Column<Row> = readonly [header: string, cell: (row: Row) => ComponentChildren, kind?: 'figure' | 'prose'];

interface TableProps<Row> {
  readonly rows: readonly Row[];
  readonly columns: readonly Column<Row>[];
  readonly empty: string;
  readonly height?: 'short' | 'tall';
  /** The last row is the sum of the others. */
  readonly hasTotal?: boolean;
}

export function Table<Row>({ rows, columns, empty, height, hasTotal }: TableProps<Row>): VNode {
  if (rows.length === 0) return <p class="soft">{empty}</p>;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard can scroll only what it can focus
    <div class={`scroll ${height ?? ''}`} tabIndex={0}>
      <table class={hasTotal ? 'summed' : undefined}>
        <thead>
          <tr>
            {columns.map(([header, , kind]) => (
              <th key={header} class={kind} scope="col">
                <Term name={header} />
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index}>
              {columns.map(([header, cell, kind]) => (
                <td key={header} class={kind}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface ChoiceProps<Value> {
  readonly label: string;
  readonly value: Value;
  readonly options: readonly Value[];
  readonly onChange: (value: Value) => void;
}

/** The empty option reads "any". */
export function Choice<Value extends string>({ label, value, options, onChange }: ChoiceProps<Value>): VNode {
  return (
    <label>
      {label}
      <select value={value} onChange={({ currentTarget }) => onChange(currentTarget.value as Value)}>
        {options.map((option) => (
          <option key={option} value={option}>
            {option || 'any'}
          </option>
        ))}
      </select>
    </label>
  );
}

type FieldProps = InputHTMLAttributes<HTMLInputElement> & { readonly label: string };

/** Uncontrolled, so that a new answer from the gateway does not disturb typing. */
export function Field({ label, ...input }: FieldProps): VNode {
  const forNumbers = input.type === 'number' && ({ inputMode: 'decimal', step: 'any', min: 0 } as const);
  return (
    <label class="field">
      {label}
      <input {...forNumbers} {...input} />
    </label>
  );
}

interface FormProps {
  readonly action: Action;
  /** The data includes the button that was pressed. */
  readonly onSubmit: (data: FormData) => Promise<unknown>;
  readonly children: ComponentChildren;
}

/** The handler checks the values, in words of our own. What was typed stays when it fails. */
export function Form({ action, onSubmit, children }: FormProps): VNode {
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const data = new FormData(event.currentTarget as HTMLFormElement, event.submitter);
    if (!action.isBusy) action.run(() => onSubmit(data));
  };
  return (
    <form class="form" noValidate onSubmit={submit}>
      {children}
      <Failure of={action} />
    </form>
  );
}

interface StepperProps {
  readonly unit: string;
  readonly onStep: (steps: -1 | 1) => void;
  readonly isAtEnd?: boolean;
  readonly children?: ComponentChildren;
}

export function Stepper({ unit, onStep, isAtEnd, children }: StepperProps): VNode {
  return (
    <span class="stepper">
      <button type="button" aria-label={`Previous ${unit}`} onClick={() => onStep(-1)}>
        ‹
      </button>
      {children}
      <button type="button" aria-label={`Next ${unit}`} disabled={isAtEnd} onClick={() => onStep(1)}>
        ›
      </button>
    </span>
  );
}
