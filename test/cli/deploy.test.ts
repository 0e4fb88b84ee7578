import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freeBasePort } from '../../fabric-network/ports.js';
import { requireNode } from '../../src/runtime/package.js';
import { activated } from '../helpers/activated.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr, run, startAfrr, startBsp } from '../helpers/cli.js';
import { MINUTE, Rig } from '../helpers/rig.js';

const deployed = (name) => readFileSync(join(ROOT, 'deploy', name), 'utf8');

test('the rules and the dashboard ask only for metrics that the gateway gives', async () => {
  const rig = await activated();
  await rig.stopTso();
  await rig.run(MINUTE);
  const metrics = await (
    await fetch(`${rig.gateway.httpUrl}/metrics`, { headers: { authorization: `Bearer ${rig.monitorToken}` } })
  ).text();
  const asked = new Set((deployed('prometheus-rules.yml') + deployed('grafana-dashboard.json')).match(/afrr_\w+/g));
  expect([...asked]).toEqual(expect.arrayContaining(['afrr_day_euros', 'afrr_bid_watts', 'afrr_day_isps']));
  expect([...asked].filter((name) => !new RegExp(`^${name}[ {]`, 'm').test(metrics))).toEqual([]);
});

test('Prometheus takes the rules, and alerts on a failed ISP and a stalled job', async ({ skip }) => {
  skip(!existsSync('/usr/bin/promtool') && !process.env.AFRR_REQUIRE_TOOLS, 'promtool is not installed');
  const alert = (alertname, labels, summary) => ({
    eval_time: '1m',
    alertname,
    exp_alerts: [{ exp_labels: { ...labels, severity: 'critical' }, exp_annotations: { summary } }],
  });
  const series = [
    'afrr_alarm_unacknowledged{id="isp-failed"}',
    'afrr_alarm_unacknowledged{id="restricted"}',
    'afrr_job_stalled{name="bids"}',
  ];
  const tests = [
    {
      interval: '1m',
      input_series: series.map((name) => ({ series: name, values: '1 1' })),
      alert_rule_test: [
        alert('AfrrCriticalAlarm', { id: 'isp-failed' }, 'The alarm isp-failed stands. "afrr alarms" says what to do.'),
        alert('AfrrJobStalled', { name: 'bids' }, 'The job bids has stalled.'),
      ],
    },
  ];
  const file = join(tempDir(), 'test.json');
  writeFileSync(file, JSON.stringify({ rule_files: [join(ROOT, 'deploy/prometheus-rules.yml')], tests }));
  expect(await run('/usr/bin/promtool', ['test', 'rules', file])).toMatchObject({ code: 0 });
});

test("two instances of the edges' unit run side by side", async () => {
  const dir = tempDir();
  await afrr('init', '--dir', dir);
  const port = await freeBasePort(Math.random);
  const path = join(dir, 'config.json');
  writeFileSync(path, readFileSync(path, 'utf8').replace('"port": 9000', `"port": ${port}`));
  await startBsp(dir);
  const [, command] = /^ExecStart=\S+ afrr (.*)$/m.exec(deployed('afrr-edge@.service'));
  for (const number of [1, 2]) {
    const edge = startAfrr(
      ...command.split(' ').map((word) => ({ '%i': `${number}`, '/var/lib/afrr': dir })[word] ?? word),
    );
    await edge.waitFor(new RegExp(`:${port + number - 1}/ocpp.*the edge serves`));
  }
});

test('a Node.js that is too old is refused by name', () => {
  expect(() => requireNode('20.9.0')).toThrow('this needs Node.js 20.19.0 or later, and runs on 20.9.0');
  for (const version of ['20.19.0', '22.1.0', '100.0.0']) requireNode(version);
});

test('a demo that fails on a taken port leaves its folder fit for the next try', async () => {
  const [dir, otherDir] = [join(tempDir(), 'demo'), tempDir()];
  await afrr('init', '--dir', otherDir);
  const { httpUrl } = await startBsp(otherDir);
  const demo = ['demo', '--chargers', '3', '--dir', dir, '--http-port'];
  expect(await afrr(...demo, new URL(httpUrl).port)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/port is taken.*--http-port/),
  });
  await startAfrr(...demo, '0').waitFor(/The console/, 90_000);
});

test('behind a proxy, chargers and drivers are given its addresses', async () => {
  const rig = await Rig.start({
    gateway: { ocpp: { publicUrl: 'wss://afrr.example.org/ocpp' }, http: { publicUrl: 'https://afrr.example.org' } },
  });
  expect((await afrr('charger', 'add', 'CP1', '--dir', rig.dir, '--json')).json()).toMatchObject({
    url: 'wss://afrr.example.org/ocpp/CP1',
    driverLink: expect.stringMatching(/^https:\/\/afrr.example.org\/#token=/),
  });
  expect((await afrr('charger', 'add', 'CP3', '--dir', rig.dir)).stdout).toMatch(/Security profile +2/);
  expect((await rig.api('/api/chargers', { method: 'POST', body: { id: 'CP2' } })).body.url).toBe(
    'wss://afrr.example.org/ocpp',
  );
});
