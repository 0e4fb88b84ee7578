export const answerKey = (token: string, path = ''): string => `afrr-answer/${token}/${path}`;

/** Storage may be full or switched off, and the page works without it. */
export function keep(key: string, value: unknown): void {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {}
}

export function recall<Value>(key: string): Value | undefined {
  try {
    return JSON.parse(localStorage.getItem(key) ?? '');
  } catch {
    return undefined;
  }
}

export function forgetAnswers(token: string): void {
  for (const key of Object.keys(localStorage)) if (key.startsWith(answerKey(token))) localStorage.removeItem(key);
}
