import { isIP } from 'node:net';
import { IANAZone } from 'luxon';
import { z } from 'zod';
import { LOOPBACK } from '../runtime/listen.js';
import { EVERY_STATION } from './asdu.js';
import { SEQUENCE_MODULUS } from './frame.js';

export const [PLAIN_PORT, TLS_PORT] = [2_404, 19_998];

const nameSchema = z.string().min(1);
const secondsSchema = z.number().min(0.1).max(255);
const windowSchema = z
  .int()
  .min(1)
  .max(SEQUENCE_MODULUS - 1);

/** The standard's own names and defaults. */
const timingSchema = z
  .strictObject({
    /** At most so many frames are sent without an acknowledgement. */
    k: windowSchema.default(12),
    /** So many received frames are acknowledged at once. */
    w: windowSchema.default(8),
    /** For making a connection. */
    t0S: secondsSchema.default(30),
    /** For an answer or acknowledgement. */
    t1S: secondsSchema.default(15),
    /** Before fewer than `w` frames are acknowledged. */
    t2S: secondsSchema.default(10),
    /** Of silence before a test. */
    t3S: z.number().min(0.1).max(172_800).default(20),
  })
  .refine(({ k, w }) => w <= k, { path: ['w'], error: 'must be at most k' })
  .refine(({ t1S, t2S }) => t2S < t1S, { path: ['t2S'], error: 'must be less than t1S' });
export type Timing = z.output<typeof timingSchema>;

function isNetwork(text: string): boolean {
  const [, address = '', prefix = '0'] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(prefix) <= (isIP(address) === 4 ? 32 : 128);
}

export const transportSchema = z.strictObject({
  host: nameSchema.default(LOOPBACK),
  /** Null takes the standard's, which differs with TLS. */
  port: z.int().min(0).max(65_535).nullable().default(null),
  /** Null lets any address connect. */
  allowedAddresses: z
    .array(z.string().refine(isNetwork, 'must be an IP address, or a network such as 192.0.2.0/24'))
    .min(1)
    .nullable()
    .default(null),
  /** With any, this side dials them all and does not listen. */
  dial: z
    .array(z.strictObject({ host: nameSchema, port: z.int().min(1).max(65_535) }))
    .max(4)
    .default([]),
  tls: z
    .strictObject({
      certFile: nameSchema,
      keyFile: nameSchema,
      /** The authority of the peer's certificate. No other is trusted. */
      caFile: nameSchema,
      /** A name that the peer's certificate must bear. Null takes the dialled host, or any name of a caller. */
      peerName: nameSchema.nullable().default(null),
    })
    .nullable()
    .default(null),
  timing: timingSchema.prefault({}),
});
export type Transport = z.output<typeof transportSchema>;

export const stationSchema = z.strictObject({
  station: z
    .int()
    .min(1)
    .max(EVERY_STATION - 1)
    .default(1),
  /** Of the times on the wire, which name none. */
  zone: z
    .string()
    .refine((zone) => IANAZone.isValidZone(zone), 'must be a time zone such as UTC or Europe/Berlin')
    .default('UTC'),
  /**
   * A timed point is also reported without its time. A stack that binds an address to one type needs this to have
   * both the reports and the answer to an interrogation.
   */
  doubleTransmission: z.boolean().default(true),
});
export type Station = z.output<typeof stationSchema>;
