const MAX_QUOTED_LENGTH = 60;
const MISSING = /^(|-+|[–—]|#?n\/?a|n\.a\.|nan|nat|null|none|n\.?v\.?t\.?|k\.a\.|#n\/b|#nv|n\/e)$/i;

/** A name without its case, accents, spaces and punctuation, so that spellings of it compare equal. */
export function keyOf(name: string): string {
  return wordsOf(name).join('');
}

export function wordsOf(name: string): string[] {
  const plain = name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replaceAll('€', ' eur ');
  return plain.match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** Whether a cell says "no value". */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** Full-width digits, no-break spaces and the typographic minus become their plain forms. */
export function plainCharacters(cell: string): string {
  if (!/[^ -~]/.test(cell)) return cell;
  return cell.normalize('NFKC').replace(/[−–]/g, '-').replace(/\p{C}/gu, ' ').trim();
}

/** A value from a file, made short and safe to print. */
export function quoted(value: string, maxLength = MAX_QUOTED_LENGTH): string {
  const shown = value.length > maxLength ? `${value.slice(0, maxLength)}...` : value;
  return `"${shown.replace(/\p{Cc}/gu, ' ')}"`;
}

const [MAX_LISTED, MAX_NAME_LENGTH] = [30, 200];

/** Names from a file, whole, so that they can be typed into a flag. */
export function listed(names: readonly string[]): string {
  const shown = names.slice(0, MAX_LISTED).map((name) => quoted(name, MAX_NAME_LENGTH));
  return [...shown, ...(names.length > MAX_LISTED ? ['...'] : [])].join(', ');
}
