import { z } from 'zod';

/** How one party joins a Fabric network. The paths are those of a standard connection profile and file wallet. */
export const fabricPartySchema = z.strictObject({
  profile: z.string().min(1),
  wallet: z.string().min(1),
  identity: z.string().min(1),
  /** For nodes that demand mutual TLS. */
  clientTls: z.strictObject({ certFile: z.string().min(1), keyFile: z.string().min(1) }).optional(),
});

export const fabricChannelSchema = z.strictObject({
  channel: z.string().min(1),
  chaincode: z.string().min(1),
  /** Reach every discovered node at localhost, as a network in containers on this machine needs. */
  asLocalhost: z.boolean().default(false),
});

export type FabricSettings = z.output<typeof fabricPartySchema> &
  z.output<typeof fabricChannelSchema> & {
    /** Whose peers must have committed a transaction before `submit` resolves; by default our own organisation's. */
    readonly waitFor?: 'own' | 'all';
  };
