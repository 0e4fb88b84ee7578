import { Socket } from 'node:net';
import mqtt, { type MqttClient } from 'mqtt';
import type { Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { LogThrottle } from '../runtime/log-throttle.js';
import type { Logger } from '../runtime/logger.js';

const RECONNECT_MS = 1_000;
/** The library gives a path up after one and a half times this, so a dead one is replaced in 10 s. */
const KEEPALIVE_S = 6;
/** No path lies between us and the embedded broker, and its silence only means that the gateway is busy. */
const EMBEDDED_KEEPALIVE_S = 60;
const CONNECT_TIMEOUT_MS = 5_000;
const CLOSE_TIMEOUT_MS = 2_000;

export interface BrokerAccess {
  readonly url: string;
  /** In PEM: the authority of the broker's certificate, where the system does not know it. */
  readonly ca?: string;
  readonly isEmbedded?: boolean;
}

/** It redials by itself, and queues nothing meanwhile. `ready` resolves when the first subscription stands. */
export function connectMqtt(
  { url, ca, isEmbedded }: BrokerAccess,
  topics: string[],
  clock: Clock,
  logger: Logger,
): { client: MqttClient; ready: Promise<void> } {
  const throttle = new LogThrottle(clock);
  const client = mqtt.connect(url, {
    ca,
    keepalive: isEmbedded ? EMBEDDED_KEEPALIVE_S : KEEPALIVE_S,
    connectTimeout: CONNECT_TIMEOUT_MS,
    reconnectPeriod: RECONNECT_MS,
    reconnectOnConnackError: true,
    resubscribe: false,
    queueQoSZero: false,
    // It would hold 65,536 buffers, to save a little on our few messages.
    writeCache: false,
  });
  client.on('error', (error) => {
    if (throttle.allows('broker')) logger.warn({ fault: messageOf(error) }, 'cannot reach the MQTT broker');
  });
  const ready = new Promise<void>((resolve) => {
    client.on('connect', () => {
      if (client.stream instanceof Socket) client.stream.setNoDelay(true);
      client.subscribe(topics, (error) => {
        if (error) return logger.error({ fault: messageOf(error) }, 'the broker refused the subscription');
        logger.info('connected to the MQTT broker');
        resolve();
      });
    });
  });
  return { client, ready };
}

/** A polite close waits for the broker, which a dead path never lets answer. */
export async function closeMqtt(client: MqttClient): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const impatient = new Promise((resolve) => {
    timer = setTimeout(resolve, CLOSE_TIMEOUT_MS);
  });
  await Promise.race([client.endAsync(!client.connected), impatient]);
  clearTimeout(timer);
  client.stream.destroy();
}
