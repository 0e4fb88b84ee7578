import { z } from 'zod';
import {
  ledgerBodySchema,
  type Statement,
  statementHeader,
  statementText,
} from '../../chaincode/contract/3-witnessing/statement.js';
import { pseudonymSchema } from '../../chaincode/contract/core/name.js';
import { timeSchema } from '../../chaincode/rules/units.js';
import type { Signer } from '../runtime/signing.js';

/** Says where a pseudonym is plugged in. It names a charger, so it stays with the gateway. */
const introductionSchema = z.strictObject({
  ...statementHeader,
  type: z.literal('introduction'),
  sessions: z
    .array(
      z.strictObject({
        pseudonym: pseudonymSchema,
        chargerId: z.string().min(1).max(48),
        connectorId: z.int().min(1),
        pluggedMs: timeSchema,
      }),
    )
    .min(1),
});
export type Introduction = z.output<typeof introductionSchema>['sessions'][number];

export const witnessBodySchema = z.discriminatedUnion('type', [introductionSchema, ...ledgerBodySchema.options]);
export type WitnessBody = z.output<typeof witnessBodySchema>;

/** Room for the longest body with its quotes escaped. */
export const MAX_STATEMENT_BYTES = 600_000;

export function signStatement(witness: string, signer: Signer, content: WitnessBody): Statement {
  const body = JSON.stringify(content);
  return { witness, body, signature: signer.sign(statementText(body)) };
}
