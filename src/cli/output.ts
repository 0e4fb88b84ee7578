export const EXIT = { done: 0, atFault: 1, badInput: 2, failure: 3 } as const;

/** Text from chargers and files must not steer the terminal. */
function printable(text: string): string {
  return text.replace(/[^\n\P{Cc}]/gu, '\uFFFD');
}

/** Progress and remarks, on standard error. */
export function say(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printJson(value: object): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** A command's result, on standard output: one JSON document, or text for people. */
export function printResult(asJson: boolean | undefined, result: object, asText: () => string): void {
  if (asJson) printJson(result);
  else print(asText());
}

/** The first `textColumns` are aligned left, the figures after them right. */
export function table(rows: readonly (readonly string[])[], textColumns = 1): string {
  const cells = rows.map((row) => row.map((cell) => cell.replaceAll('\n', ' ')));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column] ?? 0) : cell.padStart(widths[column] ?? 0);
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

const BAR_CELLS = 30;

/** A bar that redraws itself on a terminal, and elsewhere a line for every tenth. */
export function progressBar(label: string): (share: number) => void {
  const steps = process.stderr.isTTY ? 100 : 10;
  let shown = -1;
  return (share) => {
    if (Math.floor(share * steps) === shown) return;
    shown = Math.floor(share * steps);
    const bar = '#'.repeat(Math.round(share * BAR_CELLS)).padEnd(BAR_CELLS, '.');
    const line = `${label} [${bar}] ${String(Math.floor(100 * share)).padStart(3)} %`;
    process.stderr.write(process.stderr.isTTY ? `\r${line}${share >= 1 ? '\n' : ''}` : `${line}\n`);
  };
}
