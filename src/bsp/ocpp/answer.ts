import { type Fields, keywordOf } from './lenient.js';

/** What a charger made of a request. `unknown` is its word for a thing that it does not have. */
export type Answer = 'accepted' | 'reboot-required' | 'rejected' | 'unsupported' | 'unknown' | 'unanswered';

const ANSWERS = new Map<string | undefined, Answer>([
  ['accepted', 'accepted'],
  ['rebootrequired', 'reboot-required'],
  ['notsupported', 'unsupported'],
  ['notimplemented', 'unsupported'],
  ['unknowncomponent', 'unsupported'],
  ['unknownvariable', 'unsupported'],
  ['notsupportedattributetype', 'unsupported'],
  ['unknown', 'unknown'],
  ['noprofiles', 'unknown'],
]);

export function answerIn(status: unknown): Answer {
  return ANSWERS.get(keywordOf(status)) ?? 'rejected';
}

export function mayHaveTaken(answer: Answer): boolean {
  return answer === 'accepted' || answer === 'reboot-required' || answer === 'unanswered';
}

/** The charger answered, if only with an error. */
export function isErrorReply(error: unknown): error is Error & { rpcErrorCode: unknown } {
  return error instanceof Error && 'rpcErrorCode' in error;
}

function answerInError(error: unknown): Answer {
  if (!isErrorReply(error)) return 'unanswered';
  return answerIn(error.rpcErrorCode) === 'unsupported' ? 'unsupported' : 'rejected';
}

export function answerTo(reply: Promise<Fields>): Promise<Answer> {
  return reply.then(({ status }) => answerIn(status), answerInError);
}

/** An answer, with what it told if it was an acceptance. */
export interface Told<Value> {
  readonly answer: Answer;
  readonly value?: Value;
}

export function toldBy<Value>(reply: Promise<Fields>, read: (fields: Fields) => Told<Value>): Promise<Told<Value>> {
  return reply.then(read, (error) => ({ answer: answerInError(error) }));
}
