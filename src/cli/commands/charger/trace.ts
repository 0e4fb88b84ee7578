import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import type { ChargerView } from '../../../bsp/api/schemas.js';
import type { TracedFrame } from '../../../bsp/edge.js';
import { type AskGateway, withGateway } from '../../../deployment/gateway-client.js';
import { timeOfDay } from '../../../report/format.js';
import { type CommonOptions, dirOption } from '../../options.js';
import { print, say } from '../../output.js';
import { chargerPath } from './common.js';

const POLL_MS = 500;

type Marks = Readonly<Record<TracedFrame['direction'], string>>;
const RELAYED_MARKS: Marks = {
  in: 'charger     >',
  out: 'charger     <',
  'upstream-in': 'back office >',
  'upstream-out': 'back office <',
};
const DIRECT_MARKS: Marks = { ...RELAYED_MARKS, in: '>', out: '<' };

export function addTraceCommand(charger: Command): void {
  charger
    .command('trace')
    .description("print a charger's OCPP frames from now on, without tags and keys")
    .argument('<id>')
    .addOption(dirOption())
    .action((id: string, { dir }: CommonOptions) => withGateway(dir, (ask) => trace(ask, id)));
}

async function trace(ask: AskGateway, id: string): Promise<void> {
  const interrupt = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupt.abort());
  const { relayed } = await ask<ChargerView>(chargerPath(id));
  const marks = relayed ? RELAYED_MARKS : DIRECT_MARKS;
  const read = async (after: number): Promise<TracedFrame[]> =>
    (await ask<{ frames: TracedFrame[] }>(`${chargerPath(id)}/trace?after=${after}`)).frames;
  let last = (await read(0)).at(-1)?.number ?? 0;
  const legend = relayed ? '> is from the party that is named, and < is to it' : '> is from the charger';
  say(`Tracing ${id}; ${legend}. Ctrl-C ends it.`);
  for (; !interrupt.signal.aborted; await setTimeout(POLL_MS)) {
    for (const { number, atMs, direction, frame } of await read(last)) {
      print(`${timeOfDay(atMs)} ${marks[direction]} ${frame}`);
      last = number;
    }
  }
}
