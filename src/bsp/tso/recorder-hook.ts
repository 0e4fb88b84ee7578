import { z } from 'zod';
import type { BspChannel } from '../../market/messages.js';

export const recorderStatusSchema = z.object({
  pending: z.number(),
  refused: z.number(),
  fault: z.string().nullable(),
  pricesFault: z.string().nullable(),
});

/** The recorder of a TSO that is not on the ledger, as far as the gateway knows it. */
export interface RecorderHook {
  around(channel: BspChannel): BspChannel;
  status(): z.output<typeof recorderStatusSchema>;
}
