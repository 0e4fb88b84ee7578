import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { type ReadOptions, readSignal, readUserPower } from '../../src/datasets/index.js';
import { InputError } from '../../src/runtime/errors.js';
import { fileOf, fileWith, refusal, scratchFolder } from './scratch-file.js';

const USERS = 'user,note,kW\nZoë,,7.4\n';

describe('ways of saving a table', () => {
  it.each<[string, string | Buffer]>([
    ['a byte-order mark', `\ufeff${USERS}`],
    ['UTF-16', Buffer.from(`\ufeff${USERS}`, 'utf16le')],
    ['UTF-16 big-endian without a mark', Buffer.from(USERS, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(USERS, 'latin1')],
    ['separate accents', USERS.normalize('NFD')],
    ['old Mac line ends', USERS.replaceAll('\n', '\r')],
    ['tabs', USERS.replaceAll(',', '\t')],
    ['bars', USERS.replaceAll(',', '|')],
    ['titles and blank rows', `sep=,\n"My" export; March\n\n${USERS}\n,,\n  \n`],
    ['spaces around quotes', '"user" , "note", "kW"\n "Zoë" , "Big" charger, 7.4'],
    ['a row of units', 'user,power\n,[kW]\nZoë,7.4'],
    ['a separator after each row', 'user,kW\nZoë,7.4,\n'],
  ])('reads %s', async (_, content) => {
    const { rows, skipped } = await readUserPower(fileWith(content));
    expect(rows).toEqual([{ userId: 'Zoë', powerW: 7400, batteryWh: null }]);
    expect(skipped).toEqual([]);
  });

  it('asks for a code page that is not Western', async () => {
    const path = fileWith(Buffer.from('user,kW\n\xc8\xe2\xe0\xed,11\n', 'latin1'));
    expect(await refusal(readUserPower(path))).toMatch(/line 2: .*--encoding/);
    expect((await readUserPower(path, { encoding: 'cp1251' })).rows[0]?.userId).toBe('Иван');
  });

  it('counts lines through titles, quoted line breaks and many pieces of a CRLF file', async () => {
    const rows = Array.from({ length: 20_000 }, (_, index) => `u${index},,7`);
    const path = fileWith(['Title', '', 'user,note,kW', 'a,"x\r\ny",7', ...rows, 'z,,x'].join('\r\n'));
    expect((await readUserPower(path)).skipped).toEqual([{ line: 20_006, reason: 'chargePower "x" is not a number' }]);
  });
});

describe('files that cannot be read', () => {
  it.each<[string, string | Buffer]>([
    ['the file is empty', ' \n'],
    ['no rows below the header', 'time,MW\n'],
    ['no row can be used; line 2', 'time,MW\nsoon,1\n'],
    ['no row names the columns', '2025-01-01 00:00,1\n'],
    ['no column for time, power among "user", "note"', 'user,note\na,b\n'],
    ['binary', Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))],
    ['gzip', gzipSync(USERS)],
    ['Excel workbook', 'PK\x03\x04rest'],
    ['web page', '<!DOCTYPE html><p>Sign in'],
    ['line 2: not valid JSON', '{\n"a": 1,}'],
    ['not valid XML', '<a><b></a>'],
    ['line 3: a quote is not closed', 'time,MW\n2025-01-01 00:00,1\n"2025-01-01 00:01,1\n2025-01-01 00:02,1\n'],
    ['limit of 3,000,000 lines', `time,MW${'\n'.repeat(3_000_001)}`],
  ])('says: %s', async (message, content) => {
    const path = fileWith(content);
    const refused = await refusal(readSignal(path));
    expect(refused).toContain(message);
    expect(refused).toContain(path);
  });

  it('refuses a missing file, a directory and too large a file', async () => {
    expect(await refusal(readSignal(join(scratchFolder, 'absent.csv')))).toContain('no such file');
    expect(await refusal(readSignal(scratchFolder))).toContain('directory');
    const path = fileOf('time,MW');
    truncateSync(path, 257e6);
    expect(await refusal(readSignal(path))).toContain('over the 256 MB limit');
  });

  it.each<[ReadOptions, string]>([
    [{ zone: 'Europe/Utrecht' }, '--zone'],
    [{ encoding: 'klingon' }, '--encoding'],
    [{ columns: { pwr: 'MW' } }, 'there is no field "pwr"'],
    [{ columns: { power: 'P' } }, 'no column for power ("P")'],
    [{ units: { power: 'ct/kWh' } }, '"ct/kWh" is not a unit of power'],
  ])('refuses the options %j', async (options, message) => {
    expect(await refusal(readSignal(fileOf('time,MW', '2025-01-01 00:00,1'), options))).toContain(message);
  });

  it('gives whole numbers or an InputError for any damaged file', async () => {
    const intact = fc.constantFrom(
      'time,MW\n2025-10-26 02:00,1.5\n"26/10/2025 02:00",2\n',
      '[{"time":"2025-01-01T00:00Z","power_mw":1}]',
      '<a><r><time>2025-01-01T00:00Z</time><MW>1</MW></r></a>',
    );
    const damage = fc.string({ unit: fc.constantFrom(...'"\n\r\0,;.-:<>{}[]& 9eé'), maxLength: 4 });
    const property = fc.asyncProperty(intact, fc.nat(55), damage, async (text, at, inserted) => {
      const outcome = await readSignal(fileWith(text.slice(0, at) + inserted + text.slice(at + 1))).then(
        ({ rows }) => rows.every((row) => Number.isSafeInteger(row.tMs) && Number.isSafeInteger(row.powerW)),
        (error) => error instanceof InputError || error,
      );
      expect(outcome).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
