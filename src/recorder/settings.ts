import { z } from 'zod';
import { fileOptionsSchema } from '../datasets/dataset.js';

/** In the ledger's register. */
export const RECORDER_NAME = 'recorder';

export const recorderSettingsSchema = z.strictObject({
  /** The TSO's prices, relative to the data folder. It need not exist yet, and is read again whenever it changes. */
  pricesFile: z.string().min(1).nullable().default('prices.csv'),
  pricesOptions: fileOptionsSchema.optional(),
});
export type RecorderSettings = z.output<typeof recorderSettingsSchema>;
