import type { z } from 'zod';

const MAX_ISSUES_SHOWN = 3;

/** What a schema found wrong, on one line, each fault with its place: `samples[3][1]: expected number`. */
export function describeIssues(error: z.ZodError): string {
  const shown = error.issues.slice(0, MAX_ISSUES_SHOWN).map((issue) => {
    const place = issue.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`)).join('');
    return place === '' ? issue.message : `${place.replace(/^\./, '')}: ${issue.message}`;
  });
  const hidden = error.issues.length - shown.length;
  return shown.join('; ') + (hidden > 0 ? `; and ${hidden} more` : '');
}
