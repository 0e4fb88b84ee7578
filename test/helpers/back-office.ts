import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { setTimeout } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { waitUntil } from '../../src/runtime/wait.js';

/** A scripted back office on loopback, for one charger at a time. It keeps every frame as it came. */
export class BackOffice {
  /** Each handshake: `{ path, login, protocols }`. */
  dials = [];
  frames = [];
  /** By action: a function of the parameters and the message id. It gives the payload, or null for no answer. */
  answers = {};
  /** An HTTP status with which every dial is refused. */
  refusal = null;
  /** Of a frame's text: true loses it, and the socket with it. */
  losesFrame = () => false;
  heartbeatS = 300;
  socket = null;
  transactions = 500;
  calls = 0;
  replies = new Map();

  static async start(clock, { protocols = ['ocpp1.6', 'ocpp2.0.1', 'ocpp2.1'], tls, ...options } = {}) {
    const office = Object.assign(new BackOffice(), { clock });
    const server = tls ? createSecureServer(tls) : createServer();
    const handleProtocols = (offered) => protocols.find((name) => offered.has(name)) ?? false;
    const sockets = new WebSocketServer({ noServer: true, handleProtocols, ...options });
    server.on('upgrade', (request, socket, head) => {
      const { authorization, 'sec-websocket-protocol': offered } = request.headers;
      const login = authorization && Buffer.from(authorization.slice(6), 'base64').toString('latin1');
      office.dials.push({ path: request.url, login, protocols: offered, atMs: clock.nowMs() });
      socket.on('error', () => {});
      if (office.refusal) socket.end(`HTTP/1.1 ${office.refusal} No\r\nConnection: close\r\n\r\n`);
      else sockets.handleUpgrade(request, socket, head, (ws) => office.adopt(ws));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    office.port = server.address().port;
    office.url = `${tls ? 'wss' : 'ws'}://127.0.0.1:${office.port}/central/CP1`;
    onTestFinished(() => {
      for (const socket of sockets.clients) socket.terminate();
      server.close().closeAllConnections();
    });
    return office;
  }

  isConnected = () => this.socket !== null && this.socket.readyState === this.socket.OPEN;
  /** The calls that it got, as `{ action, params }`. */
  heard = () =>
    this.frames
      .filter((text) => /^\[\s*2\s*,/.test(text))
      .map((text) => JSON.parse(text))
      .map(([, , action, params]) => ({ action, params }));
  got = (action) => this.heard().flatMap((call) => (call.action === action ? [call.params] : []));

  adopt(socket) {
    this.socket = socket;
    socket.on('error', () => {});
    socket.on('message', (data) => socket.readyState === socket.OPEN && this.receive(socket, String(data)));
  }

  receive(socket, text) {
    if (this.losesFrame(text)) return socket.terminate();
    this.frames.push(text);
    if (!text.startsWith('[')) return undefined;
    const [type, id, ...rest] = JSON.parse(text);
    if (type !== 2) return this.replies.set(id, type === 3 ? rest[0] : { errorCode: rest[0], description: rest[1] });
    const [action, params] = rest;
    const answer = this.answers[action] ? this.answers[action](params, id) : this.usualAnswer(action, params);
    return answer && socket.send(JSON.stringify([3, id, answer]));
  }

  usualAnswer(action, params) {
    const currentTime = new Date(this.clock.nowMs()).toISOString();
    const verdict = { status: 'Accepted' };
    if (action === 'BootNotification') return { status: 'Accepted', currentTime, interval: this.heartbeatS };
    if (action === 'Heartbeat') return { currentTime };
    if (action === 'StartTransaction') return { idTagInfo: verdict, transactionId: ++this.transactions };
    if (params?.idToken) return { idTokenInfo: verdict };
    return action === 'Authorize' ? { idTagInfo: verdict } : {};
  }

  /** The answer's payload, `{ errorCode }`, or undefined if the socket was lost first. */
  call(action, params) {
    const [{ socket }, id] = [this, `b${++this.calls}`];
    if (!this.isConnected()) return Promise.resolve(undefined);
    socket.send(JSON.stringify([2, id, action, params]));
    const isOver = () => this.replies.has(id) || socket.readyState !== socket.OPEN;
    return this.clock.track(waitUntil(isOver, 10_000, `an answer to ${action}`).then(() => this.replies.get(id)));
  }

  /** With a status, it also refuses every dial from now on. */
  async cut(refusal = this.refusal) {
    this.refusal = refusal;
    this.socket?.terminate();
    // The gateway's end closes a moment later, which no simulated timer may overtake.
    await setTimeout(15);
  }
}
