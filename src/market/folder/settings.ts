import { z } from 'zod';
import { eicSchema } from '../cim/xml.js';

/** The parties' codes are those of `gateway.bidding.eics`. */
export const folderSettingsSchema = z.strictObject({
  inbox: z.string().min(1).default('inbox'),
  outbox: z.string().min(1).default('outbox'),
  /** A file that is not whole is set aside once it has not changed for this long. */
  settleS: z.int().min(1).max(3_600).default(60),
  capacity: z
    .strictObject({
      auctionId: z
        .string()
        .regex(/^[ -~]{1,60}$/, 'must be 1 to 60 ASCII characters')
        .default('AFRR_CAPACITY_MARKET'),
      /** Who runs the auction, where that is not the TSO. */
      operator: eicSchema.nullable().default(null),
      /** System operator, market operator or reserve allocator. */
      operatorRole: z.enum(['A04', 'A11', 'A34']).default('A04'),
    })
    .prefault({}),
});
export type FolderSettings = z.output<typeof folderSettingsSchema>;
