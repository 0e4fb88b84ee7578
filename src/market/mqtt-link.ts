import type { MqttClient } from 'mqtt';
import type { z } from 'zod';
import { signatureCheck } from '../../chaincode/contract/core/signature.js';
import type { Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { LogThrottle } from '../runtime/log-throttle.js';
import type { Logger } from '../runtime/logger.js';
import type { Signer } from '../runtime/signing.js';
import { Inbox, type LinkFault, sealMessage, topicOf } from './envelope.js';
import type { Channel, Handlers, Schemas } from './messages.js';
import { type BrokerAccess, closeMqtt, connectMqtt } from './mqtt-client.js';

export interface LinkOptions<In extends Schemas> {
  readonly broker: BrokerAccess;
  readonly bsp: string;
  readonly incoming: In;
  /** Kinds that others than the peer send, and that carry their own proof. */
  readonly others?: Readonly<Record<string, (payload: Buffer) => void>>;
  readonly signer: Signer;
  readonly peerKey: string;
  readonly clock: Clock;
  readonly logger: Logger;
}

export interface LinkStatus {
  readonly connected: boolean;
  readonly sent: number;
  /** Refused ones included. */
  readonly received: number;
  readonly refused: Readonly<Record<LinkFault, number>>;
}

/** A channel over any MQTT broker, which need not be trusted. It redials by itself, and queues nothing meanwhile. */
export class MqttLink<Out extends Schemas, In extends Schemas> implements Channel<Out, In> {
  /** Resolves when the first subscription stands. */
  readonly ready: Promise<void>;
  private readonly client: MqttClient;
  private readonly inbox: Inbox;
  private readonly throttle: LogThrottle;
  private readonly counts = { sent: 0, received: 0, refused: { malformed: 0, forged: 0, repeated: 0, stale: 0 } };
  private handlers: Handlers<In> | null = null;
  private seq = 0;

  constructor(private readonly options: LinkOptions<In>) {
    const { broker, bsp, incoming, peerKey, clock, logger } = options;
    this.inbox = new Inbox(signatureCheck(peerKey), clock.nowMs());
    this.throttle = new LogThrottle(clock);
    const topics = Object.keys({ ...incoming, ...options.others }).map((kind) => topicOf(bsp, kind));
    ({ client: this.client, ready: this.ready } = connectMqtt(broker, topics, clock, logger));
    this.client.on('message', (topic, payload) => this.receive(topic, payload));
  }

  listen(handlers: Handlers<In>): void {
    this.handlers = handlers;
  }

  send<Kind extends keyof Out & string>(kind: Kind, message: z.output<Out[Kind]>): void {
    if (!this.client.connected) return;
    const { bsp, signer, clock } = this.options;
    const topic = topicOf(bsp, kind);
    // Never below the clock, so that numbers go on rising after a restart.
    this.seq = Math.max(this.seq + 1, clock.nowMs());
    this.counts.sent += 1;
    this.client.publish(topic, sealMessage(signer, topic, this.seq, clock.nowMs(), message));
  }

  status(): LinkStatus {
    return { ...this.counts, refused: { ...this.counts.refused }, connected: this.client.connected };
  }

  async close(): Promise<void> {
    await closeMqtt(this.client);
  }

  private receive(topic: string, payload: Buffer): void {
    const { incoming, others = {}, clock, logger } = this.options;
    const kind = topic.slice(topic.lastIndexOf('/') + 1);
    if (Object.hasOwn(others, kind)) {
      others[kind]?.(payload);
      return;
    }
    const schema = Object.hasOwn(incoming, kind) ? incoming[kind] : undefined;
    if (schema === undefined || topic !== topicOf(this.options.bsp, kind)) return;
    this.counts.received += 1;
    const opened = this.inbox.open(topic, payload, schema, clock.nowMs());
    if ('fault' in opened) {
      const count = ++this.counts.refused[opened.fault];
      if (this.throttle.allows(opened.fault)) logger.warn({ topic, ...opened, count }, 'refused a message');
      return;
    }
    try {
      this.handlers?.[kind]?.(opened.message as z.output<In[string]>);
    } catch (error) {
      logger.error({ topic, fault: messageOf(error) }, 'could not act on a message');
    }
  }
}
