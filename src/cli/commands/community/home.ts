import { type Command, InvalidArgumentError, Option } from 'commander';
import { USUAL_EFFICIENCY } from '../../../community/home/battery.js';
import type { Devices } from '../../../community/home/devices.js';
import { InputError } from '../../../runtime/errors.js';
import { readPem } from '../../../runtime/tls.js';
import { decimalNumber, logFormatOption, logLevelOption, matching } from '../../options.js';
import { print, say } from '../../output.js';
import { runService, type ServeOptions } from '../../serve.js';
import { ledgerName } from './common.js';
import { inW } from './terms.js';

interface Flags extends ServeOptions {
  readonly clerk: string;
  readonly p1?: string;
  readonly meterTopic?: string;
  readonly pretendKw?: number;
  readonly mqtt?: string;
  readonly mqttCa?: string;
  readonly batteryKwh?: number;
  readonly batteryKw: number;
  readonly batteryTopic?: string;
  readonly printKey?: boolean;
}

const topic = matching(/^[^#+\0]{1,256}$/, 'a topic without # or +');

const url =
  (schemes: RegExp, example: string) =>
  (text: string): string => {
    if (!URL.canParse(text) || !schemes.test(new URL(text).protocol))
      throw new InvalidArgumentError(`Give an address such as ${example}.`);
    return text;
  };

export function addHomeCommand(community: Command): void {
  community
    .command('home')
    .description('run a home as a member: read its meter, order, sign readings and steer its battery')
    .argument('<name>', 'its name in the community', ledgerName)
    .option('--dir <dir>', 'for its key and its past; made if it is missing', 'afrr-home')
    .option('--print-key', 'only print its public key, for the operator')
    .option(
      '--clerk <url>',
      'where "afrr community serve" is reached',
      url(/^https?:$/, 'https://market.example.org'),
      'http://127.0.0.1:8090',
    )
    .option('--p1 <source>', "the meter's P1 port: a serial device, tcp://HOST:PORT or a file")
    .addOption(
      new Option('--meter-topic <topic>', 'where the meter publishes JSON, in place of --p1')
        .argParser(topic)
        .conflicts('p1'),
    )
    .addOption(
      new Option('--mqtt <url>', "the home's MQTT broker")
        .argParser(url(/^(mqtts?|wss?):$/, 'mqtt://127.0.0.1:1883'))
        .env('AFRR_MQTT_URL'),
    )
    .addOption(
      new Option('--pretend-kw <kw>', 'to try it with no meter: a steady draw, or a feed-in if negative')
        .argParser(decimalNumber(-15, 15))
        .conflicts(['p1', 'meterTopic', 'batteryKwh']),
    )
    .option('--mqtt-ca <file>', "the authority of that broker's certificate")
    .option('--battery-kwh <kwh>', 'the size of its battery, if it has one', decimalNumber(0.1, 1_000))
    .option('--battery-kw <kw>', "the battery's power", decimalNumber(0.1, 1_000), 5)
    .option(
      '--battery-topic <topic>',
      'its state is read from TOPIC/state, and its setpoint goes to TOPIC/setpoint; afrr/NAME/battery without it',
      topic,
    )
    .addOption(logLevelOption('info'))
    .addOption(logFormatOption())
    .action(async (name: string, flags: Flags) => {
      const { dir, clerk: clerkUrl } = flags;
      if (flags.printKey) return print((await import('../../../community/home/store.js')).homeSigner(dir).publicKey);
      const devices = devicesOf(name, flags);
      const { startHome } = await import('../../../community/home/service.js');
      const onUnknown = (key: string): void =>
        say(
          `The market does not know ${name} with this key. Waiting for its operator to run:\n  afrr community enrol ${name} --key=${key} --deposit EUR`,
        );
      await runService(flags, ({ host, teardown }, fail) =>
        startHome({ ...devices, dir, name, clerkUrl, onUnknown, fail }, host, teardown),
      );
    });
}

function devicesOf(
  name: string,
  { p1, meterTopic, pretendKw, mqtt, mqttCa, batteryKwh, batteryKw, batteryTopic }: Flags,
): Devices {
  const meter =
    (p1 && { p1 }) || (meterTopic && { topic: meterTopic }) || (pretendKw !== undefined && { steadyW: inW(pretendKw) });
  if (!meter)
    throw new InputError('say where the meter is, with --p1 or --meter-topic; --pretend-kw tries it without one');
  if (mqtt === undefined && (meterTopic ?? batteryKwh) !== undefined)
    throw new InputError(`${meterTopic ? '--meter-topic' : '--battery-kwh'} needs a broker; name it with --mqtt`);
  const battery = {
    powerW: inW(batteryKw),
    efficiency: USUAL_EFFICIENCY,
    topic: batteryTopic ?? `afrr/${name}/battery`,
  };
  return {
    meter,
    battery: batteryKwh === undefined ? null : { ...battery, capacityWh: inW(batteryKwh) },
    broker: mqtt === undefined ? null : { url: mqtt, ca: mqttCa === undefined ? undefined : readPem(mqttCa) },
  };
}
