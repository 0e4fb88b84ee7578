import quadprog from 'quadprog';

/** Σ factors × x ≥ least. */
export interface Constraint {
  readonly factors: readonly number[];
  readonly least: number;
}

/** The library is ported from Fortran, and counts from 1. */
const fromOne = <Item>(items: readonly Item[]): Item[] => [undefined as Item, ...items];

/** The x with the least ½ xᵀ Q x + cᵀ x under the constraints, or null when none meets them. Q is positive definite. */
export function minimiseQuadratic(
  quadratic: readonly (readonly number[])[],
  linear: readonly number[],
  constraints: readonly Constraint[],
): number[] | null {
  const byVariable = linear.map((_, variable) => fromOne(constraints.map(({ factors }) => factors[variable] ?? 0)));
  const { solution, message } = quadprog.solveQP(
    fromOne(quadratic.map(fromOne)),
    fromOne(linear.map((factor) => -factor)),
    fromOne(byVariable),
    fromOne(constraints.map(({ least }) => least)),
  );
  return message ? null : solution.slice(1);
}
