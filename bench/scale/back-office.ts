// An OCPP 1.6 back office, in a process of its own. Like the chargers, it is as cheap as can be.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { type WebSocket, WebSocketServer } from 'ws';

export type BackOfficeRequest = { readonly password: string } | { readonly meterIntervalS: number } | 'books';
export interface Books {
  readonly logins: number;
  readonly boots: number;
  readonly starts: number;
  /** Under the id that it gave the transaction. */
  readonly meterMessages: number;
  /** Between two of one charger's, which numbers its calls, since it last took a meter interval. */
  readonly gaps: number;
  /** Of the last meter interval that it asked for. */
  readonly acceptances: number;
  /** The first frame that no charger would have sent it. */
  readonly strayFrame: string | null;
}

const HEARTBEAT_S = 900;

const books = {
  logins: 0,
  boots: 0,
  starts: 0,
  meterMessages: 0,
  gaps: 0,
  acceptances: 0,
  strayFrame: null as string | null,
};
const sockets = new Set<WebSocket>();
let settingId = '';

function serve(socket: WebSocket): void {
  let transactionId: number | undefined;
  let lastNumber: number | null = null;
  const answerTo = (id: string, action: string, params: { transactionId?: number }): object | null => {
    if (action === 'MeterValues' && params.transactionId === transactionId) {
      const number = Number(id.slice(1));
      if (lastNumber !== null && number !== lastNumber + 1) books.gaps += 1;
      lastNumber = number;
      books.meterMessages += 1;
      return {};
    }
    if (action === 'StartTransaction') {
      transactionId = 1_000_000 + ++books.starts;
      return { transactionId, idTagInfo: { status: 'Accepted' } };
    }
    const currentTime = new Date().toISOString();
    if (action !== 'BootNotification') return action === 'Heartbeat' ? { currentTime } : null;
    books.boots += 1;
    return { status: 'Accepted', currentTime, interval: HEARTBEAT_S };
  };
  books.logins += 1;
  sockets.add(socket);
  socket.on('close', () => sockets.delete(socket));
  socket.on('message', (data) => {
    const [type, id, third, params] = JSON.parse(String(data));
    const answer = type === 2 ? answerTo(id, third, params) : null;
    if (answer) socket.send(JSON.stringify([3, id, answer]));
    else if (type === 3 && id === settingId && third.status === 'Accepted') {
      books.acceptances += 1;
      lastNumber = null;
    } else books.strayFrame ??= String(data);
  });
}

async function listen(password: string): Promise<string> {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate: false });
  server.on('connection', (socket, { url = '', headers }) => {
    if (headers.authorization === `Basic ${btoa(`${url.slice(1)}:${password}`)}`) serve(socket);
    else socket.terminate();
  });
  await once(server, 'listening');
  return `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

function askForInterval(intervalS: number): void {
  settingId = `interval-${intervalS}`;
  books.acceptances = 0;
  const setting = { key: 'MeterValueSampleInterval', value: String(intervalS) };
  for (const socket of sockets) socket.send(JSON.stringify([2, settingId, 'ChangeConfiguration', setting]));
}

process.on('disconnect', () => process.exit());
process.on('message', async (request: BackOfficeRequest) => {
  if (request !== 'books' && 'password' in request) return process.send?.(await listen(request.password));
  if (request !== 'books') askForInterval(request.meterIntervalS);
  return process.send?.(books);
});
