import type { BspChannel, Channel, Handlers, Schemas, TO_BSP, TO_TSO, TsoChannel } from '../../market/messages.js';

/** Both ends of a link that delivers at once and loses nothing. */
export function directLink(): { bsp: BspChannel; tso: TsoChannel } {
  const toTso: { handlers?: Handlers<typeof TO_TSO> } = {};
  const toBsp: { handlers?: Handlers<typeof TO_BSP> } = {};
  const end = <Out extends Schemas, In extends Schemas>(
    out: { handlers?: Handlers<Out> },
    into: { handlers?: Handlers<In> },
  ): Channel<Out, In> => ({
    send: (kind, message) => out.handlers?.[kind](message),
    listen(handlers): void {
      into.handlers = handlers;
    },
  });
  return { bsp: end(toTso, toBsp), tso: end(toBsp, toTso) };
}
