/** OCPP 2.1's own frame types: a complaint about an answer, and a message that takes no answer. */
export const [CALL_RESULT_ERROR, SEND] = [5, 6] as const;
export type NewerFrame = readonly [type: typeof CALL_RESULT_ERROR | typeof SEND, messageId: string, ...rest: unknown[]];

/** Where ocpp-rpc takes a frame from the socket. */
interface Receiving {
  _onMessage(data: Buffer): void;
  emit(event: 'message', frame: { message: string; outbound: boolean }): unknown;
}

const BEGINS_NEWER = /^\s*\[\s*[56]\s*,/;
const ENOUGH_BYTES = 32;

/** ocpp-rpc negotiates 2.1 but answers these frames with an error, so they are taken before it sees them. */
export function takeNewerFrames(rpcClient: object, onFrame: (frame: NewerFrame) => void): void {
  const client = rpcClient as Receiving;
  const byLibrary = client._onMessage.bind(client);
  client._onMessage = (data): void => {
    const frame = BEGINS_NEWER.test(data.toString('utf8', 0, ENOUGH_BYTES)) ? parsed(data.toString()) : null;
    if (frame === null) {
      byLibrary(data);
      return;
    }
    client.emit('message', { message: data.toString(), outbound: false });
    onFrame(frame);
  };
}

function parsed(text: string): NewerFrame | null {
  try {
    const frame = JSON.parse(text);
    return typeof frame[1] === 'string' ? frame : null;
  } catch {
    return null;
  }
}
