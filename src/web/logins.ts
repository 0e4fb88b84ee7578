import type { MeView } from '../bsp/api/schemas.js';
import { type ApiError, call, type Login } from './api.js';
import { answerKey, forgetAnswers, keep, recall } from './storage.js';

const TOKENS = 'afrr-tokens';

const storedTokens = (): string[] => localStorage.getItem(TOKENS)?.split(',').filter(Boolean) ?? [];

export const linkWith = (token: string): string => `${location.origin}${location.pathname}#token=${token}`;

/** Of a link, or of tokens that were typed. */
export function tokensIn(text: string): string[] {
  return text
    .replace(/^.*#token=/, '')
    .split(',')
    .map((token) => token.trim());
}

/** One for each role, and a driver's for each charger. Of two tokens for the same, the later holds. */
export function knownLogins(): Login[] {
  const logins = storedTokens().flatMap((token) => {
    const me = recall<MeView>(answerKey(token, 'me'));
    return me ? [[`${me.role}/${me.chargerId}`, { ...me, token }] as const] : [];
  });
  return [...new Map(logins).values()];
}

function forgetTokens(tokens: readonly string[]): void {
  localStorage.setItem(
    TOKENS,
    storedTokens()
      .filter((token) => !tokens.includes(token))
      .join(),
  );
  for (const token of tokens) forgetAnswers(token);
}

/** Signs out of these, and of the earlier tokens that they had replaced. */
export function signOut(isMeant: (login: Pick<Login, 'role' | 'chargerId'>) => boolean): void {
  forgetTokens(
    storedTokens().filter((token) => {
      const me = recall<MeView>(answerKey(token, 'me'));
      return me !== undefined && isMeant(me);
    }),
  );
}

/** Stores the new tokens, and asks what each is for. Only the gateway's own refusal drops one. */
export async function logIn(added: readonly string[]): Promise<{ refused: string[]; isAnswered: boolean }> {
  const tokens = [...storedTokens().filter((token) => !added.includes(token)), ...added];
  const refused = tokens.filter((token) => !/^\w+$/.test(token));
  const usable = tokens.filter((token) => !refused.includes(token));
  localStorage.setItem(TOKENS, usable.join());
  let isAnswered = true;
  const ask = (token: string): Promise<void> =>
    call<MeView>(token, 'me').then(
      (me) => keep(answerKey(token, 'me'), me),
      ({ status }: ApiError) => {
        if (status === 401) refused.push(token);
        else isAnswered = false;
      },
    );
  await Promise.all(usable.map(ask));
  forgetTokens(refused);
  return { refused, isAnswered };
}
