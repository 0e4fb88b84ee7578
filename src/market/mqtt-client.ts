import { Socket } from 'node:net';
import mqtt, { type MqttClient } from 'mqtt';
import type { Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { LogThrottle } from '../runtime/log-throttle.js';
import type { Logger } from '../runtime/logger.js';

const RECONNECT_MS = 1_000;

export interface BrokerAccess {
  readonly url: string;
  /** In PEM: the authority of the broker's certificate, where the system does not know it. */
  readonly ca?: string;
}

/** It redials by itself, and queues nothing meanwhile. `ready` resolves when the first subscription stands. */
export function connectMqtt(
  { url, ca }: BrokerAccess,
  topics: string[],
  clock: Clock,
  logger: Logger,
): { client: MqttClient; ready: Promise<void> } {
  const throttle = new LogThrottle(clock);
  const client = mqtt.connect(url, {
    ca,
    reconnectPeriod: RECONNECT_MS,
    reconnectOnConnackError: true,
    resubscribe: false,
    queueQoSZero: false,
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
