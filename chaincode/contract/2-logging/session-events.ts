import { z } from 'zod';
import { meteredSchema } from '../../rules/accounts.js';
import { DAY_MS, powerSchema, timeSchema } from '../../rules/units.js';
import type { Fact } from '../3-witnessing/statement.js';
import { nameSchema, pseudonymSchema } from '../core/name.js';
import type { SessionState } from './session-state.js';

export const MAX_SESSION_EVENTS = 200;

export const UNAVAILABLE_REASONS = [
  'charged',
  'needs-full-power',
  'not-answering',
  'permission-withdrawn',
  'released',
  'restricted',
  'unfit',
  'unplugged',
  'unplugged-early',
] as const;
export type UnavailableReason = (typeof UNAVAILABLE_REASONS)[number];

const common = { pseudonym: pseudonymSchema, atMs: timeSchema };
export const eventSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('handshake'), ...common }),
  z.strictObject({
    kind: z.literal('available'),
    ...common,
    asset: z.int().min(1),
    startW: powerSchema.optional(),
    area: nameSchema.optional(),
  }),
  z.strictObject({ kind: z.literal('unavailable'), ...common, reason: z.enum(UNAVAILABLE_REASONS) }),
  z.strictObject({
    kind: z.literal('unshake'),
    ...common,
    metered: meteredSchema.optional(),
    discharged: meteredSchema.optional(),
    isBilledElsewhere: z.literal(true).optional(),
  }),
  z.strictObject({ kind: z.literal('alias'), pseudonym: pseudonymSchema, alias: pseudonymSchema }),
]);
export type SessionEvent = z.output<typeof eventSchema>;
export type DatedEvent = Exclude<SessionEvent, { kind: 'alias' }>;
export type Unshake = Extract<SessionEvent, { kind: 'unshake' }>;

export function factOf(event: DatedEvent, { facts }: SessionState): Fact | null {
  if (event.kind === 'available') return facts.permission ? null : 'permission';
  if (event.kind !== 'unavailable') return event.kind === 'handshake' ? 'plug-in' : 'unplug';
  if (event.reason.startsWith('unplugged')) return facts.unplug ? null : 'unplug';
  return event.reason === 'permission-withdrawn' && !facts.withdrawal ? 'withdrawal' : null;
}

/** Why the event cannot come next in its session, or null. */
export function faultInOrder(session: SessionState | undefined, event: DatedEvent, bsp: string): string | null {
  // An unplug is always possible, so that an event dated far ahead does not keep a car in the pool for good.
  if (session && event.kind === 'unshake' && event.atMs < session.lastEventMs - DAY_MS) return null;
  const isOpen = session !== undefined && session.phase !== 'unshake';
  if (event.kind === 'handshake' && isOpen) return `it already has an open session with ${bsp}`;
  if (session !== undefined && event.atMs < session.lastEventMs) return 'it is dated before the previous event';
  if (event.kind === 'handshake') return null;
  if (!isOpen) return `it has no open handshake with ${bsp}`;
  if (event.kind === 'unavailable' && session.phase !== 'available') return 'it is not available';
  if (event.kind !== 'available') return null;
  if (session.phase === 'available') return 'it is available already';
  return session.asset === null || session.asset === event.asset ? null : `its asset number is ${session.asset}`;
}
