import { type Command, Option } from 'commander';
import type { Alarm } from '../../bsp/alarms/alarm.js';
import type { AlarmsView, StatusView } from '../../bsp/api/schemas.js';
import { withGateway } from '../../deployment/gateway-client.js';
import { dateAndTime } from '../../report/format.js';
import { type CommonOptions, dirOption, jsonOption, wholeNumber } from '../options.js';
import { printResult } from '../output.js';

interface Flags extends CommonOptions {
  readonly history?: boolean;
  readonly acknowledge?: number[];
}

export function addAlarmsCommand(program: Command): void {
  const addNumber = (text: string, earlier: number[] = []): number[] => [
    ...earlier,
    wholeNumber(1, Number.MAX_SAFE_INTEGER)(text),
  ];
  program
    .command('alarms')
    .description("show the running gateway's alarms, or acknowledge some")
    .addOption(dirOption())
    .option('--history', 'also those that are over')
    .addOption(new Option('--acknowledge <numbers...>', 'mark these as seen').argParser(addNumber).conflicts('history'))
    .addOption(jsonOption())
    .action(({ dir, history, acknowledge: numbers, json }: Flags) =>
      withGateway(dir, async (ask) => {
        const { alarms } = await (numbers
          ? ask<AlarmsView>('/api/alarms/acknowledge', { numbers })
          : ask<AlarmsView | StatusView>(history ? '/api/alarms?limit=2000' : '/api/status'));
        printResult(json, { alarms }, () => alarms.map(alarmText).join('\n') || 'No alarms.');
      }),
    );
}

function alarmText({ number, severity, what, todo, raisedMs, clearedMs, acknowledgedBy }: Alarm): string {
  const facts = [
    severity,
    `raised ${dateAndTime(raisedMs)}`,
    ...(clearedMs === null ? [] : [`over ${dateAndTime(clearedMs)}`]),
    ...(acknowledgedBy === null ? [] : [`acknowledged (${acknowledgedBy})`]),
  ];
  return [`${number}  ${facts.join(', ')}`, what, ...(clearedMs === null ? [todo] : [])].join('\n   ');
}
