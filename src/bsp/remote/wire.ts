import { createCipheriv, createDecipheriv, hkdfSync } from 'node:crypto';
import type { MqttClient } from 'mqtt';
import { MAX_AGE_MS } from '../../market/envelope.js';
import { type BrokerAccess, closeMqtt, connectMqtt } from '../../market/mqtt-client.js';
import { messageOf } from '../../runtime/errors.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Host } from '../../runtime/service.js';

/** Items wait this long for others to travel with. */
const GATHER_MS = 10;
/** Keeps a message under a megabyte. */
const MAX_BATCH_CHARS = 400_000;
const [ID_BYTES, NONCE_BYTES, TAG_BYTES] = [16, 12, 16];
const MAX_SENDERS = 1_000;

export interface WireDeps extends Host {
  readonly broker: BrokerAccess;
  /** Shared by the controller and its edges. */
  readonly edgeKey: string;
}

export interface Batch<Item> {
  readonly topic: string;
  /** New at every start of a process. */
  readonly sender: string;
  /** Something that it sent on this topic before has not arrived. */
  readonly followsGap: boolean;
  readonly items: readonly Item[];
}

/**
 * Batches between controller and edges, encrypted, numbered and dated, so that the broker is trusted with nothing.
 * Only holders of the key can make one, which is why the items are not checked again.
 */
export class Wire<In, Out> {
  readonly sender: string;
  readonly ready: Promise<void>;
  readonly client: MqttClient;
  private readonly key: Buffer;
  private readonly throttle: LogThrottle;
  private readonly waiting = new Map<string, string[]>();
  private readonly sent = new Map<string, number>();
  private readonly heard = new Map<string, number>();
  private messages = 0n;
  private timer: NodeJS.Timeout | null = null;

  constructor(
    private readonly deps: WireDeps,
    topics: string[],
    private readonly onBatch: (batch: Batch<In>) => void,
  ) {
    this.sender = deps.secrets();
    this.key = this.keyOf(this.sender);
    this.throttle = new LogThrottle(deps.clock);
    ({ client: this.client, ready: this.ready } = connectMqtt(deps.broker, topics, deps.clock, deps.logger));
    this.client.on('message', (topic, payload) => this.receive(topic, payload));
  }

  send(topic: string, item: Out): void {
    const items = this.waiting.get(topic);
    if (items) items.push(JSON.stringify(item));
    else this.waiting.set(topic, [JSON.stringify(item)]);
    this.timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  flush(): void {
    if (this.timer) clearTimeout(this.timer);
    this.timer = null;
    for (const [topic, items] of this.waiting) {
      for (let from = 0, until = 0; from < items.length; from = until) {
        for (let chars = 0; until < items.length && chars < MAX_BATCH_CHARS; until++)
          chars += items[until]?.length ?? 0;
        this.publish(topic, items.slice(from, until));
      }
    }
    this.waiting.clear();
  }

  async close(): Promise<void> {
    this.flush();
    await closeMqtt(this.client);
  }

  /** Each sender has a key of its own, so that counting gives nonces that never repeat. */
  private keyOf(sender: string): Buffer {
    return Buffer.from(hkdfSync('sha256', this.deps.edgeKey, sender, 'afrr-edge/1', 32));
  }

  /** What cannot be sent still takes its number, so that the other end sees the gap. */
  private publish(topic: string, items: readonly string[]): void {
    const seq = (this.sent.get(topic) ?? 0) + 1;
    this.sent.set(topic, seq);
    if (!this.client.connected) return;
    const nonce = Buffer.alloc(NONCE_BYTES);
    nonce.writeBigUInt64BE(++this.messages);
    const cipher = createCipheriv('aes-256-gcm', this.key, nonce).setAAD(Buffer.from(topic));
    const text = [cipher.update(`[${seq},${this.deps.clock.nowMs()},[${items.join()}]]`), cipher.final()];
    this.client.publish(topic, Buffer.concat([Buffer.from(this.sender, 'hex'), nonce, ...text, cipher.getAuthTag()]));
  }

  private receive(topic: string, payload: Buffer): void {
    const { clock, logger } = this.deps;
    const sender = payload.toString('hex', 0, ID_BYTES);
    if (sender === this.sender) return;
    try {
      const [seq, sentMs, items] = this.open(topic, sender, payload);
      const stream = `${sender}/${topic}`;
      const lastSeq = this.heard.get(stream) ?? 0;
      if (seq <= lastSeq) return;
      if (Math.abs(clock.nowMs() - sentMs) > MAX_AGE_MS) throw new Error('it is late, or the clocks differ');
      this.heard.delete(stream);
      this.heard.set(stream, seq);
      if (this.heard.size > MAX_SENDERS) this.heard.delete(this.heard.keys().next().value ?? '');
      this.onBatch({ topic, sender, followsGap: seq !== lastSeq + 1, items });
    } catch (error) {
      if (this.throttle.allows(topic))
        logger.warn({ topic, fault: messageOf(error) }, 'could not use a message between controller and edge');
    }
  }

  private open(topic: string, sender: string, payload: Buffer): [seq: number, sentMs: number, items: In[]] {
    try {
      const decipher = createDecipheriv(
        'aes-256-gcm',
        this.keyOf(sender),
        payload.subarray(ID_BYTES, ID_BYTES + NONCE_BYTES),
        { authTagLength: TAG_BYTES },
      );
      decipher.setAAD(Buffer.from(topic)).setAuthTag(payload.subarray(-TAG_BYTES));
      return JSON.parse(
        Buffer.concat([
          decipher.update(payload.subarray(ID_BYTES + NONCE_BYTES, -TAG_BYTES)),
          decipher.final(),
        ]).toString(),
      );
    } catch {
      throw new Error('it was not made with our keys/edge.key');
    }
  }
}
