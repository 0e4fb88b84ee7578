import { fieldsOf, keywordOf } from './lenient.js';

/** Ours, for a remote start. Some chargers mangle a tag of the full 20 characters. */
export const REMOTE_TAG = 'AFRR-REMOTE';
export const TAG_CHARS_IN_16 = 20;

export interface Tag {
  readonly text: string;
  /** In 2.0.1. */
  readonly type?: string;
}

export type TagCheck = (tag: unknown) => boolean;

/** Null lets any tag charge. Tags have no case, and some chargers add bytes after the twentieth. */
export function tagCheck(allowedTags: readonly string[] | null): TagCheck {
  if (allowedTags === null) return () => true;
  const allowed = new Set(allowedTags.map(keywordOf));
  return (tag) =>
    [keywordOf(tag), keywordOf(tag)?.slice(0, TAG_CHARS_IN_16)].some((form) => form !== undefined && allowed.has(form));
}

/** Ours stands in for any driver's. */
export function compareTags(before: Tag | undefined, now: Tag | undefined): 'same' | 'other' | undefined {
  const [one, other] = [keywordOf(before?.text), keywordOf(now?.text)];
  if (one === undefined || other === undefined) return undefined;
  if (one === other) return 'same';
  return other === keywordOf(REMOTE_TAG) ? undefined : 'other';
}

/** Of an `idTagInfo` or `idTokenInfo`. No verdict is no refusal. */
export function isRefusal(verdict: unknown): boolean {
  return (keywordOf(fieldsOf(verdict).status) ?? 'accepted') !== 'accepted';
}
