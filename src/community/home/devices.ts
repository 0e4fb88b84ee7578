import { z } from 'zod';
import { MAX_CONNECTION_W } from '../../../chaincode/community/rules/terms.js';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { type BrokerAccess, closeMqtt, connectMqtt } from '../../market/mqtt-client.js';
import { InputError, messageOf, parseInput } from '../../runtime/errors.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Host, Teardown } from '../../runtime/service.js';
import { sampleFromJson } from '../meter/json.js';
import { openP1 } from '../meter/p1-source.js';
import { steadySample } from '../meter/steady-meter.js';
import type { Battery } from './battery.js';
import type { Home } from './home.js';

/** A battery that hears no more goes back to its own rule. */
const SETPOINT_LIFE_MS = MINUTE_MS;
const MAX_STATE_BYTES = 16_384;

const batteryStateSchema = z.object({
  socPct: z.number().min(0).max(100),
  powerW: z.number().min(-MAX_CONNECTION_W).max(MAX_CONNECTION_W),
});

export interface Devices {
  readonly meter: { readonly p1: string } | { readonly topic: string } | { readonly steadyW: number };
  readonly battery: (Battery & { readonly topic: string }) | null;
  readonly broker: BrokerAccess | null;
}

/** Joins a home's logic to its meter and its battery. */
export async function connectDevices(
  home: Home,
  { meter, battery, broker }: Devices,
  host: Host,
  teardown: Teardown,
): Promise<void> {
  const { clock, rounds, logger } = host;
  if ('p1' in meter)
    teardown.add(await openP1(meter.p1, { clock, logger, onSample: (sample) => home.noteMeter(sample) }));
  if ('steadyW' in meter)
    teardown.add(rounds('meter', 2, (nowMs) => home.noteMeter(steadySample(meter.steadyW, nowMs))));
  const readers = new Map<string, (text: string) => void>();
  if ('topic' in meter) readers.set(meter.topic, (text) => home.noteMeter(sampleFromJson(text, clock.nowMs())));
  if (battery)
    readers.set(`${battery.topic}/state`, (text) => {
      const { socPct, powerW } = batteryStateOf(text);
      home.noteBattery({ atMs: clock.nowMs(), chargeWh: (socPct * battery.capacityWh) / 100, powerW });
    });
  if (broker === null || readers.size === 0) return;

  const { client } = connectMqtt(broker, [...readers.keys()], clock, logger);
  teardown.add(() => closeMqtt(client));
  const throttle = new LogThrottle(clock);
  client.on('message', (topic, payload, { retain }) => {
    try {
      // What the broker has kept may be of any age, and would be taken for the present.
      if (!retain) readers.get(topic)?.(payload.toString());
    } catch (error) {
      if (throttle.allows(topic)) logger.warn({ topic, fault: messageOf(error) }, 'dropped a message');
    }
  });
  if (battery === null) return;
  teardown.add(
    rounds('battery', 5, (nowMs) => {
      const powerW = home.setpointW(nowMs);
      if (powerW !== null)
        client.publish(`${battery.topic}/setpoint`, JSON.stringify({ powerW, untilMs: nowMs + SETPOINT_LIFE_MS }));
      else if (throttle.allows('silence'))
        logger.warn('the battery gets no setpoint: its state or the power at the meter is unknown');
    }),
  );
}

function batteryStateOf(text: string): z.output<typeof batteryStateSchema> {
  if (text.length > MAX_STATE_BYTES) throw new InputError(`it has over ${MAX_STATE_BYTES} characters`);
  return parseInput(batteryStateSchema, JSON.parse(text), "the battery's state");
}
