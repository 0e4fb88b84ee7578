import { z } from 'zod';
import type { SignatureCheck } from '../../chaincode/contract/core/signature.js';
import { timeSchema } from '../../chaincode/rules/units.js';
import { describeIssues } from '../../chaincode/schema-faults.js';
import type { Signer } from '../runtime/signing.js';

const VERSION = 1;
export const MAX_MESSAGE_BYTES = 16_384;
/** How far a message's time may lie from the receiver's clock, either way. */
export const MAX_AGE_MS = 10_000;

export type LinkFault = 'malformed' | 'forged' | 'repeated' | 'stale';

const envelopeSchema = z.object({ body: z.string(), signature: z.string() });
const headerSchema = z.object({ version: z.literal(VERSION), seq: z.int().min(0), sentMs: timeSchema });

export function topicOf(bsp: string, kind: string): string {
  return `afrr/v${VERSION}/${bsp}/${kind}`;
}

/** Signing the topic too keeps a message for one BSP from being replayed to another. */
const signedText = (topic: string, body: string): string => `${topic}\n${body}`;

export function sealMessage(signer: Signer, topic: string, seq: number, sentMs: number, message: object): string {
  const body = JSON.stringify({ version: VERSION, seq, sentMs, ...message });
  return JSON.stringify({ body, signature: signer.sign(signedText(topic, body)) });
}

export type Opened<Message> = { readonly message: Message } | { readonly fault: LinkFault; readonly detail: string };

/** Lets through only what the peer signed, just now, and once. */
export class Inbox {
  private readonly lastSeq = new Map<string, number>();

  /** Numbers from before `startedMs` are forgotten, so messages from before it are refused as stale. */
  constructor(
    private readonly isPeers: SignatureCheck,
    private readonly startedMs: number,
  ) {}

  open<Message>(topic: string, payload: Buffer, schema: z.ZodType<Message>, nowMs: number): Opened<Message> {
    if (payload.length > MAX_MESSAGE_BYTES) return { fault: 'malformed', detail: `over ${MAX_MESSAGE_BYTES} bytes` };
    const envelope = parseJson(envelopeSchema, payload.toString());
    if ('fault' in envelope) return envelope;
    const { body, signature } = envelope.message;
    if (!this.isPeers(signedText(topic, body), signature)) return { fault: 'forged', detail: 'the signature is false' };

    const header = parseJson(headerSchema, body);
    if ('fault' in header) return header;
    const { seq, sentMs } = header.message;
    const lastSeq = this.lastSeq.get(topic) ?? -1;
    if (seq <= lastSeq) return { fault: 'repeated', detail: `number ${seq} does not follow ${lastSeq}` };
    if (Math.abs(nowMs - sentMs) > MAX_AGE_MS || sentMs < this.startedMs) {
      return { fault: 'stale', detail: `sent ${nowMs - sentMs} ms ago by its own clock` };
    }
    const opened = parseJson(schema, body);
    if ('message' in opened) this.lastSeq.set(topic, seq);
    return opened;
  }
}

function parseJson<Message>(schema: z.ZodType<Message>, text: string): Opened<Message> {
  try {
    const parsed = schema.safeParse(JSON.parse(text));
    return parsed.success ? { message: parsed.data } : { fault: 'malformed', detail: describeIssues(parsed.error) };
  } catch {
    return { fault: 'malformed', detail: 'not JSON' };
  }
}
