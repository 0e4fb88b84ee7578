import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { tempDir, verifyCases } from '../helpers/basics.js';
import { afrr, startBsp } from '../helpers/cli.js';

async function expectBadInput(running, cause) {
  const { code, stdout, stderr } = await running;
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect([code, stdout]).toEqual([2, '']);
}

describe('afrr verify', () => {
  test.each(verifyCases)('$name', async ({ path, expected }) => {
    const result = await afrr('verify', path, '--json');
    expect(result.json()).toEqual(expected);
    expect(result.code).toBe(expected.isps.some(({ verdict }) => verdict === 'failed') ? 1 : 0);
  });

  const { input } = verifyCases.find(({ name }) => name === 'prompt');
  const verify = (content) => {
    const path = join(tempDir(), 'case.json');
    writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
    return afrr('verify', path, '--json');
  };

  test('rows that are left out count as missing, and no price leaves the ISP unsettled', async () => {
    const result = await verify({ ...input, samples: input.samples.toSpliced(100, 15), prices: [] });
    expect(result.json().isps).toMatchObject([{ samples: 203, inBand: 188, verdict: 'failed', amountCents: null }]);
  });

  test('a file in UTF-16 is read', async () => {
    expect((await verify(Buffer.from(`\uFEFF${JSON.stringify(input)}`, 'utf16le'))).json().isps[0].amountCents).toBe(
      6_923,
    );
  });

  test.each([
    ['{\n"rules": {,}', /case.json, line 2: not valid JSON/],
    [{ ...input, samples: [[0, '5']] }, /samples\[0\]\[1\]: .*expected number/],
    [
      {
        ...input,
        samples: [
          [4_000, 0],
          [4_000, 0],
        ],
      },
      /samples\[1\]: .*not later/,
    ],
    [{ ...input, setpoints: [[0, 6e6]] }, /setpoints\[0\]: .*beyond the bid/],
    [{ ...input, rules: { ...input.rules, baseline: 'thawed' } }, /rules.baseline/],
  ])('a broken file is refused with the place (%#)', (content, cause) => expectBadInput(verify(content), cause));
});

test.each([
  [['nonsense'], /unknown command/],
  [['demo', '--chargers', 'many'], /--chargers.*whole number/],
  [['demo', '--signal', '/no/such.csv'], /no\/such.csv/],
  [['bsp', '--ocpp-port', '70000'], /--ocpp-port/],
  [['bsp', '--dir', '/no/such'], /afrr init/],
  [['init', '--rulebook', 'mine'], /pilot, nl-2026, de-2021, lab/],
  [['audit', 'verify', '--dir', '/no/such'], /no embedded ledger/],
  [['verify', '/'], /it is a folder/],
])('afrr %j names its fault', (args, cause) => expectBadInput(afrr(...args), cause));

test('a folder is made once, takes a charger once, and refuses a broken configuration', async () => {
  const dir = tempDir();
  expect((await afrr('init', '--dir', dir, '--json')).json().operatorToken).toMatch(/^\w{32}$/);
  await expectBadInput(afrr('init', '--dir', dir), /exists already/);
  const { password } = (await afrr('charger', 'add', 'CP1', '--dir', dir, '--json')).json();
  expect(readFileSync(join(dir, 'gateway.db'), 'latin1')).toContain('CP1');
  expect(readFileSync(join(dir, 'gateway.db'), 'latin1')).not.toContain(password);
  await expectBadInput(afrr('charger', 'add', 'CP1', '--dir', dir), /registered already/);
  await expectBadInput(afrr('charger', 'add', 'a/b', '--dir', dir), /charger id "a\/b"/);
  const path = join(dir, 'config.json');
  writeFileSync(path, readFileSync(path, 'utf8').replace('"meterIntervalS": 5', '"meterIntervalS": "5s"'));
  await expectBadInput(afrr('bsp', '--dir', dir), /config.json: gateway.ocpp.meterIntervalS/);
});

test('a second gateway is refused the folder and the ports of the first', async () => {
  const [dir, otherDir] = [tempDir(), tempDir()];
  await Promise.all([afrr('init', '--dir', dir), afrr('init', '--dir', otherDir)]);
  const bsp = await startBsp(dir);
  await expectBadInput(afrr('bsp', '--dir', dir), /already runs/);
  const ports = ['--ocpp-port', '0', '--mqtt-port', '0', '--http-port', new URL(bsp.httpUrl).port];
  await expectBadInput(afrr('bsp', '--dir', otherDir, ...ports), /port is taken.*--http-port/);
  expect(await bsp.stop()).toBe(0);
});

test("the TSO keeps the register and the rulebooks, and the contract's refusal is shown", async () => {
  const dir = tempDir();
  await afrr('init', '--dir', dir);
  const ledger = (...args) => afrr('ledger', ...args, '--dir', dir);
  expect((await ledger('register', 'bsp2', 'its-key', '--role', 'bsp')).code).toBe(0);
  await expectBadInput(ledger('register', 'bsp3', 'its-key', '--role', 'bsp'), /already belongs to bsp2/);
  expect((await ledger('rulebook', 'nl-2026', '--from', '2040-01-01T00:00+01:00')).stdout).toMatch(/2039-12-31T23:00/);
  await expectBadInput(ledger('rulebook', 'lab', '--from', '2041-01-01T00:00'), /with its offset/);
  await expectBadInput(ledger('rulebook', 'lab', '--from', '2041-01-01T00:01Z'), /not an ISP boundary/);
});
