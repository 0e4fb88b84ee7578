import { z } from 'zod';

/** The longest address that an OCPP 2.0.1 charger can itself be given. */
const MAX_URL_LENGTH = 512;

/** It never quotes the address, which may hold a secret. */
function faultIn(text: string): string | null {
  if (/^https?:/i.test(text))
    return "must be the back office's OCPP-J address, which begins with ws:// or wss://; http is for its web pages or for SOAP";
  if (!/^wss?:\/\/[^/]/i.test(text) || /[\s\\\p{C}]/u.test(text) || !URL.canParse(text))
    return 'must be a whole address without spaces, such as wss://office.example/ocpp/CP1';
  if (text.includes('#')) return 'must have no fragment; write a # that belongs to the address as %23';
  const { username, password } = new URL(text);
  if (password) return "must hold no password, since the charger's own password goes to the back office";
  try {
    decodeURIComponent(username);
    return null;
  } catch {
    return 'has a % in its user name that starts no valid escape';
  }
}

/** Nothing is appended to it. A user name in it is for a back office that knows the charger by another id. */
export const upstreamUrlSchema = z
  .string()
  .trim()
  .max(MAX_URL_LENGTH, `must have at most ${MAX_URL_LENGTH} characters`)
  .superRefine((text, context) => {
    const message = faultIn(text);
    if (message !== null) context.addIssue({ code: 'custom', message });
  });

export function isEncrypted(upstreamUrl: string): boolean {
  return new URL(upstreamUrl).protocol === 'wss:';
}

/** What a back office is called wherever others than the operator may read, since path and query may hold a token. */
export function hostOf(upstreamUrl: string): string {
  return new URL(upstreamUrl).host;
}
