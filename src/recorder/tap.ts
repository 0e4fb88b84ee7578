import type { Channel, Handlers, Schemas } from '../market/messages.js';
import { messageOf } from '../runtime/errors.js';
import type { Logger } from '../runtime/logger.js';

export interface Taps<Out extends Schemas, In extends Schemas> {
  readonly sent: Partial<Handlers<Out>>;
  readonly received: Partial<Handlers<In>>;
}

type AnyHandlers = Readonly<Record<string, ((message: unknown) => void) | undefined>>;

/** Shows each message to its tap, and passes it on unchanged, also when the tap fails. */
export function tapped<Out extends Schemas, In extends Schemas>(
  channel: Channel<Out, In>,
  { sent, received }: Taps<Out, In>,
  logger: Logger,
): Channel<Out, In> {
  const show = (taps: object, kind: string, message: unknown): void => {
    try {
      (taps as AnyHandlers)[kind]?.(message);
    } catch (error) {
      logger.error({ kind, fault: messageOf(error) }, 'could not record a message');
    }
  };
  return {
    send(kind, message): void {
      show(sent, kind, message);
      channel.send(kind, message);
    },
    listen(handlers): void {
      const through = Object.entries(handlers as AnyHandlers).map(([kind, handle]) => [
        kind,
        (message: unknown): void => {
          show(received, kind, message);
          handle?.(message);
        },
      ]);
      channel.listen(Object.fromEntries(through));
    },
  };
}
