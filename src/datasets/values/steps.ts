/** The most usual step within these series of sorted times, and how often the next time comes later than that. */
export function stepsOf(series: readonly (readonly number[])[]): { stepMs: number | null; gaps: number } {
  const stepsMs = Float64Array.from(
    series.flatMap((timesMs) => timesMs.slice(1).map((tMs, index) => tMs - (timesMs[index] ?? 0))),
  ).sort();
  const stepMs = stepsMs[(stepsMs.length - 1) >> 1] ?? null;
  return { stepMs, gaps: stepsMs.filter((ms) => ms > 1.5 * (stepMs ?? 0)).length };
}
