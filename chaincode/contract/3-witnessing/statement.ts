import { z } from 'zod';
import { timeSchema } from '../../rules/units.js';
import { describeIssues } from '../../schema-faults.js';
import { nameSchema, pseudonymSchema } from '../core/name.js';
import type { Party } from '../core/party.js';
import { Refusal } from '../core/refusal.js';
import { signatureCheck } from '../core/signature.js';

/** What both the BSP and a witness can say of a session. */
export const FACTS = ['plug-in', 'permission', 'withdrawal', 'unplug'] as const;
export type Fact = (typeof FACTS)[number];

const MAX_STATEMENT_CHARS = 500_000;
export const MAX_STATEMENT_EVENTS = 200;

/** `body` is JSON as the witness wrote it, so that no canonical form is needed. */
export const statementSchema = z.strictObject({
  witness: nameSchema,
  body: z.string().max(MAX_STATEMENT_CHARS),
  signature: z.string().max(100),
});
export type Statement = z.output<typeof statementSchema>;

export const statementHeader = { version: z.literal(1), bsp: nameSchema };

export const ledgerBodySchema = z.discriminatedUnion('type', [
  z.strictObject({
    ...statementHeader,
    type: z.literal('sessions'),
    events: z
      .array(z.strictObject({ kind: z.enum(FACTS), pseudonym: pseudonymSchema, atMs: timeSchema }))
      .min(1)
      .max(MAX_STATEMENT_EVENTS),
  }),
  z.strictObject({
    ...statementHeader,
    type: z.literal('power'),
    windowStartMs: timeSchema,
    /** Pairs of ms since the window's start and W, oldest first. */
    power: z.record(pseudonymSchema, z.array(z.int())),
  }),
]);
export type LedgerBody = z.output<typeof ledgerBodySchema>;

/** The prefix keeps a signature made for anything else from passing here. */
export function statementText(body: string): string {
  return `afrr-witness/1\n${body}`;
}

/** The body of a statement that a registered witness signed for this BSP. */
export function openStatement<Body extends { readonly bsp: string }>(
  { witness, body, signature }: Statement,
  schema: z.ZodType<Body>,
  parties: readonly Party[],
  bsp: string,
): Body {
  const key = parties.find(({ name, role }) => name === witness && role === 'witness')?.identity;
  if (key === undefined) throw new Refusal('forbidden', `${witness} is not a registered witness`);
  if (!signatureCheck(key)(statementText(body), signature))
    throw new Refusal('forbidden', `the statement does not bear the signature of ${witness}`);
  let value: unknown;
  try {
    value = JSON.parse(body);
  } catch {
    throw new Refusal('invalid', "the statement's body is not JSON");
  }
  const parsed = schema.safeParse(value);
  if (!parsed.success) throw new Refusal('invalid', `the statement's body: ${describeIssues(parsed.error)}`);
  if (parsed.data.bsp !== bsp)
    throw new Refusal('forbidden', `the statement was made for ${parsed.data.bsp}, not ${bsp}`);
  return parsed.data;
}
