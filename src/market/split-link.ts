import type { Channel, Handlers, Schemas } from './messages.js';

const SIGNAL_KINDS = ['setpoint', 'measurement'] as const;
type SignalKind = (typeof SIGNAL_KINDS)[number];

type Signals<Kinds extends Schemas> = Pick<Kinds, keyof Kinds & SignalKind>;
type Documents<Kinds extends Schemas> = Omit<Kinds, SignalKind>;

const isSignal = (kind: string): boolean => SIGNAL_KINDS.some((signal) => signal === kind);

/** Sends each kind by its half, and hears it from that half alone. One channel may be both. */
export function joinHalves<Out extends Schemas, In extends Schemas>(
  signals: Channel<Signals<Out>, Signals<In>> | Channel<Out, In>,
  documents: Channel<Documents<Out>, Documents<In>> | Channel<Out, In>,
): Channel<Out, In> {
  // The compiler cannot follow that a half is only ever given its own kinds.
  const halfOf = (kind: string): Channel<Out, In> => (isSignal(kind) ? signals : documents) as Channel<Out, In>;
  return {
    send: (kind, message) => halfOf(kind).send(kind, message),
    listen(handlers): void {
      for (const half of new Set(Object.keys(handlers).map(halfOf))) {
        const own = Object.entries(handlers).filter(([kind]) => halfOf(kind) === half);
        half.listen(Object.fromEntries(own) as Handlers<In>);
      }
    },
  };
}
