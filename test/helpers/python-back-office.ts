import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './basics.js';
import { startService } from './cli.js';

const PYTHON = join(ROOT, '.venv/bin/python');

export const lacksPython = !existsSync(PYTHON) && process.env.AFRR_REQUIRE_TOOLS !== 'true';
export const HOW_TO_GET_PYTHON =
  'it needs: python3 -m venv .venv && .venv/bin/pip install -r test/python/requirements.txt';

/** A back office from test/python, for one charger. It lives in real time, so the rig's clock stands while it works. */
export async function startPythonBackOffice({ id, password }, version) {
  const [script, ...more] = version === '1.6' ? ['back_office_16.py'] : ['back_office_2.py', `ocpp${version}`];
  const python = startService(PYTHON, ['-B', join(ROOT, 'test/python', script), id, password, ...more]);
  const lineWith = async (start) => {
    const [, line] = await python.waitFor(new RegExp(`^(\\{${start},.*)\\n|^Traceback[^]*^\\w.*\\n`, 'm'));
    if (line === undefined) throw new Error(`the back office failed:\n${python.output.slice(-3_000)}`);
    return JSON.parse(line);
  };
  let orders = 0;
  return {
    url: `${(await lineWith('"event": "listening"')).url}/${id}`,
    configured: () => lineWith('"event": "configured"'),
    async order(...order) {
      python.child.stdin.write(`${JSON.stringify([++orders, ...order])}\n`);
      return (await lineWith(`"number": ${orders}`)).answer;
    },
  };
}
