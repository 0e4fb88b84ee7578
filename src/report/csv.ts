export type CsvRows = readonly (readonly (string | number | boolean | null)[])[];

/** A cell that a spreadsheet would take for a formula gets a leading apostrophe. Numbers stay numbers. */
export function csv(rows: CsvRows, separator = ',', decimalMark = '.'): string {
  const cell = (value: string | number | boolean | null): string => {
    if (typeof value !== 'string') return String(value ?? '').replace('.', decimalMark);
    const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
    return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(cell).join(separator)).join('\n');
}
