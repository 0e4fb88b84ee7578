import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, it } from 'vitest';
import { readSignal } from '../../src/datasets/index.js';
import { LocalClock } from '../../src/datasets/values/local-clock.js';
import { fileOf, refusal } from './scratch-file.js';

const series = (...times: string[]) => fileOf('time\tMW', ...times.map((time, index) => `${time}\t${index}`));
const utcTimes = async (path: string, options = {}) =>
  (await readSignal(path, options)).rows.map((row) => new Date(row.tMs).toISOString().slice(5, 16));

describe('dates and times', () => {
  it.each([
    '2025-03-14T13:30',
    '2025-03-14 12:30:00.000Z',
    '2025-03-14T18:00+0530',
    '2025-03-14 07:30 -05:00',
    '2025-03-14 13:30 CET',
    '2025/3/14 13:30',
    '14-03-2025 13.30',
    '14.03.25, 13:30 Uhr',
    '3/14/2025 1:30:00 PM',
    '14 Mar 2025 13:30',
    '14-mrt-25 13:30',
    'Freitag, 14. März 2025 um 13:30',
    'March 14th, 2025 1:30 pm',
    'Fri, 14 Mar 2025 12:30:00 GMT',
    '14.03.2025 13:30 - 14.03.2025 13:45',
    '14.03.2025 13:30-13:45',
    '14/03/2025 13:30:00 (CET) - 14/03/2025 13:45:00 (CET)',
    '2025-03-14T12:30Z/2025-03-14T12:45Z',
    'Fri Mar 14 2025 13:30:00 GMT+0100 (Central European Standard Time)',
    'Fri Mar 14 13:30:00 2025',
    '2025-03-14 13:30:00 +0100 CET',
    '2025-03-14 07:30-05:00',
    '20250314T123000Z',
    '202503141330',
    '45730,5625',
    '1741955400',
    '1741955400000',
  ])('reads %s', async (time) => {
    expect(await utcTimes(series(time))).toEqual(['03-14T12:30']);
  });

  it('takes the zone from the value, then the header, then the option', async () => {
    const options = { zone: 'America/New_York' };
    expect(await utcTimes(series('2025-01-01 10:00'), options)).toEqual(['01-01T15:00']);
    const path = fileOf('Time in UTC,MW', '2025-01-01 10:00,1', '2025-01-01 12:00+01:00,1');
    expect(await utcTimes(path, options)).toEqual(['01-01T10:00', '01-01T11:00']);
  });

  it('settles the order of day and month by a later row or the option, never by a guess', async () => {
    expect(await utcTimes(series('01/02/2025 10:00', '01/13/2025 10:00'))).toEqual(['01-02T09:00', '01-13T09:00']);
    const path = series('01/02/2025 10:00');
    expect(await refusal(readSignal(path))).toMatch(/\.csv, line 2: "01\/02\/2025 10:00" .*--date-order/);
    expect(await utcTimes(path, { dateOrder: 'dmy' })).toEqual(['02-01T09:00']);
  });

  it.each([
    [['13/01/2025 10:00', '01/14/2025 10:00'], {}, 'both day-first and month-first'],
    [['01/02/2025 10:00', '13/02/2025 10:00'], { dateOrder: 'mdy' as const }, 'does not fit --date-order mdy'],
    [['25-01-14 10:00'], {}, '--date-order'],
    [['2025-01-01', '2025-01-02'], {}, 'has no time of day'],
    [['0', '43200', '43201'], {}, 'has no time of day'],
  ])('refuses %j', async (times, options, message) => {
    expect(await refusal(readSignal(series(...times), options))).toContain(message);
  });
});

describe('clock changes', () => {
  const autumn = (...clocks: string[]) => series(...clocks.map((clock) => `2025-10-26 ${clock}`));
  const night = ['01:30', '02:00', '02:30', '02:00', '02:30', '03:00'];

  it.each([
    ['oldest first', night, [0, 1, 2, 3, 4, 5]],
    ['newest first', night.toReversed(), [5, 4, 3, 2, 1, 0]],
  ])('resolves the repeated hour of a series that runs %s', async (_, clocks, order) => {
    const { rows } = await readSignal(autumn(...clocks));
    const startMs = Date.parse('2025-10-25T23:30Z');
    expect(rows).toEqual(order.map((row, step) => ({ tMs: startMs + step * 30 * 60_000, powerW: row * 1e6 })));
  });

  it('resolves an hourly series, and one that ends or begins in the repeated hour', async () => {
    expect(await utcTimes(autumn('02:00', '02:00'))).toEqual(['10-26T00:00', '10-26T01:00']);
    expect(await utcTimes(autumn('01:45', '02:00'))).toEqual(['10-25T23:45', '10-26T00:00']);
    expect(await utcTimes(autumn('02:45', '03:00'))).toEqual(['10-26T01:45', '10-26T02:00']);
  });

  it('lists the repeated hour when the file has only one pass of it', async () => {
    const { skipped } = await readSignal(autumn('01:30', '02:00', '02:30', '03:00'));
    expect(skipped.map((row) => row.line)).toEqual([3, 4]);
  });

  it('lists a time in the skipped hour', async () => {
    const { rows, skipped } = await readSignal(series('2025-03-30 01:59', '2025-03-30 02:30', '2025-03-30 03:00'));
    expect(rows.map((row) => row.tMs)).toEqual([Date.parse('2025-03-30T00:59Z'), Date.parse('2025-03-30T01:00Z')]);
    expect(skipped).toEqual([{ line: 3, reason: expect.stringContaining('clocks skip in Europe/Amsterdam') }]);
  });

  it('agrees with luxon around the changes of several zones', () => {
    const changes = fc.constantFrom(
      ['Europe/Amsterdam', '2025-03-30'],
      ['Europe/Amsterdam', '2025-10-26'],
      ['America/Los_Angeles', '2025-11-02'],
      ['Australia/Lord_Howe', '2025-04-06'],
    );
    const property = fc.property(changes, fc.integer({ min: -2880, max: 2880 }), ([zone, day], minutes) => {
      const time = DateTime.fromISO(`${day}T02:00`, { zone }).plus({ minutes });
      const moment = new LocalClock(zone).toMoment(time.toMillis() + time.offset * 60_000);
      const instantsMs = typeof moment === 'object' ? [moment.firstMs, moment.secondMs] : [moment];
      expect(instantsMs.sort()).toEqual(time.getPossibleOffsets().map(Number).sort());
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
