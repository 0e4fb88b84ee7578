import { z } from 'zod';

/** Names become parts of keys and of MQTT topics, so they hold no separator. */
export const nameSchema = z
  .string()
  .regex(/^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/, 'must be 1 to 64 letters, digits, dots, dashes or underscores');

export const pseudonymSchema = z.string().regex(/^[0-9a-f]{32,64}$/, 'must be 32 to 64 hex digits');
