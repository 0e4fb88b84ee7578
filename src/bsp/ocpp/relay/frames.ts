import { type Fields, fieldsOf } from '../lenient.js';

/** A number breaks the rules, but some send one. */
export type MessageId = string | number;

/** Each keeps its `text`, which is what is passed on. */
export interface CallFrame {
  readonly kind: 'call';
  readonly text: string;
  readonly id: MessageId;
  readonly action: string;
  readonly params: Fields;
}

export interface AnswerFrame {
  readonly kind: 'answer';
  readonly text: string;
  readonly id: MessageId;
  /** Null for an error. */
  readonly payload: Fields | null;
}

/** `other` is what takes no answer in OCPP 2.1, or is no OCPP at all. The far end must judge it. */
export type Frame = CallFrame | AnswerFrame | { readonly kind: 'other'; readonly text: string };

/** Takes in the payload of an answer, or null for an error. */
export type Learn = (payload: Fields | null) => void;

const [CALL, RESULT, ERROR] = [2, 3, 4];

export function frameOf(text: string): Frame {
  try {
    const [type, id, third, fourth] = JSON.parse(text);
    if (typeof id !== 'string' && typeof id !== 'number') return { kind: 'other', text };
    if (type === CALL && typeof third === 'string')
      return { kind: 'call', text, id, action: third, params: fieldsOf(fourth) };
    if (type === RESULT || type === ERROR)
      return { kind: 'answer', text, id, payload: type === RESULT ? fieldsOf(third) : null };
  } catch {
    // It is passed on as it is.
  }
  return { kind: 'other', text };
}

export function callText(id: MessageId, action: string, params: object): string {
  return JSON.stringify([CALL, id, action, params]);
}

export function resultText(id: MessageId, payload: object): string {
  return JSON.stringify([RESULT, id, payload]);
}

export function errorText(id: MessageId, description: string): string {
  return JSON.stringify([ERROR, id, 'InternalError', description, {}]);
}

/** The calls that await their answers. Whoever never answers must not fill the memory, so the oldest make way. */
export class OpenCalls<Call> {
  private calls: [id: string, call: Call][] = [];

  constructor(private readonly most: number) {}

  get isEmpty(): boolean {
    return this.calls.length === 0;
  }

  has(id: MessageId): boolean {
    return this.calls.some(([known]) => known === String(id));
  }

  add(id: MessageId, call: Call): void {
    this.take(id);
    if (this.calls.push([String(id), call]) > this.most) this.calls.shift();
  }

  take(id: MessageId): Call | undefined {
    const index = this.calls.findIndex(([known]) => known === String(id));
    return index < 0 ? undefined : this.calls.splice(index, 1)[0]?.[1];
  }

  takeAll(): Call[] {
    return this.calls.splice(0).map(([, call]) => call);
  }
}
