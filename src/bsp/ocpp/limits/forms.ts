import type { Quirks } from '../../access/quirks.js';

export type Purpose = 'TxProfile' | 'TxDefaultProfile';

/** One way to write a limit. `bare W` is watts without `numberPhases`. */
export interface ProfileForm {
  readonly purpose: Purpose;
  readonly kind: 'Absolute' | 'Relative';
  readonly unit: 'A' | 'W' | 'bare W';
  readonly stackLevel: number;
}

export interface FormFindings {
  /** It has said that it takes limits only in watts. */
  readonly wantsWatts?: boolean;
  /** The last that it accepted, where that was not the first guess. */
  readonly form?: ProfileForm;
  /** Those that it accepted to no effect. */
  readonly failedForms?: readonly string[];
}

export interface FormChoice {
  /** What is known of the make is a first guess; what the operator has set is kept to. */
  readonly known: Quirks;
  readonly overrides: Quirks;
  readonly findings: FormFindings;
  readonly isDc: boolean;
  /** Overrules the guess of the kind. */
  readonly prefersAbsolute: boolean;
  /** The stack levels at which a profile of this purpose may be written, best first. */
  readonly levelsFor: (purpose: Purpose, guess: number) => readonly number[];
}

/** Forms that are accepted to no effect fail together when they differ only in ways that a charger would refuse. */
export function keyOf({ purpose, kind, unit, stackLevel }: ProfileForm): string {
  return [purpose, kind, unit === 'A' ? 'A' : 'W', purpose === 'TxProfile' ? '' : stackLevel].join('/');
}

function ordered<Value>(all: readonly Value[], guess: Value): Value[] {
  return [...all.filter((one) => one === guess), ...all.filter((one) => one !== guess)];
}

function unitsFor({ known, overrides, findings, isDc }: FormChoice): ProfileForm['unit'][] {
  // On DC the number of phases is refused.
  if (isDc) return ['bare W'];
  if (overrides.rateUnit === 'A') return ['A'];
  const guess = findings.form?.unit ?? known.rateUnit ?? (findings.wantsWatts ? 'W' : 'A');
  const watts = ordered(['W', 'bare W'] as const, guess);
  if (overrides.rateUnit === 'W') return watts;
  return guess === 'A' ? ['A', ...watts] : [...watts, 'A'];
}

/** Were there an installer's default profile that does not show, it would most likely be at level 0. */
function levelGuess(purpose: Purpose, { form }: FormFindings): number {
  if (form?.purpose === purpose) return form.stackLevel;
  return purpose === 'TxDefaultProfile' ? 1 : 0;
}

/** Lazily, since the first nearly always does. A default profile comes last unless the charger is known to need one. */
export function* formsToTry(choice: FormChoice): Generator<ProfileForm> {
  const { known, overrides, findings, prefersAbsolute, levelsFor } = choice;
  const guess = { ...known, ...findings.form, ...overrides };
  const purposes: Purpose[] =
    overrides.purpose === 'TxProfile'
      ? ['TxProfile']
      : ordered(['TxProfile', 'TxDefaultProfile'], guess.purpose ?? 'TxProfile');
  const kinds = overrides.kind
    ? [overrides.kind]
    : ordered(['Absolute', 'Relative'] as const, prefersAbsolute ? 'Absolute' : (guess.kind ?? 'Absolute'));
  for (const purpose of purposes)
    for (const unit of unitsFor(choice))
      for (const kind of kinds)
        for (const stackLevel of levelsFor(purpose, levelGuess(purpose, findings))) {
          const form = { purpose, kind, unit, stackLevel };
          if (!findings.failedForms?.includes(keyOf(form))) yield form;
        }
}
