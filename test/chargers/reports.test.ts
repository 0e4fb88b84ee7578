import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/basics.js';
import { HOUR, MINUTE, Rig } from '../helpers/rig.js';
import { ENERGY, FULL_W, IMPATIENT, NO_ROOM, Wallbox } from '../helpers/wallbox.js';
import { SILENCE } from '../helpers/wallbox-answers.js';

/** Fills in a step's placeholders. */
function filled(box, template) {
  const text = JSON.stringify(template)
    .replace(/"\$NOW\+(\d+)h"/g, (_, hours) => String(box.nowMs() + hours * HOUR))
    .replaceAll('$NOW', box.stamp())
    .replaceAll('"$TX"', JSON.stringify(box.transactions.at(-1)?.id ?? null));
  return JSON.parse(text);
}

/** Sends a step's frame, and brings the wallbox into the state that the frame tells of. */
async function send(box, frame) {
  const [action, params] = filled(box, frame);
  if (action === 'BootNotification') return box.boot();
  if (action === 'StopTransaction') box.end(1, params.reason);
  if (action === 'StatusNotification') box.bay().toldStatus = params.status;
  const reply = await box.say(action, params);
  if (action === 'StartTransaction') box.begin(1, reply.transactionId, { tag: params.idTag });
  return reply;
}

/** A step's reading is that of the car at full power; what goes out follows the car. */
function meterAs(box, { everyS, send: frame }) {
  box.settings.MeterValueSampleInterval = String(everyS);
  if (typeof frame === 'string') return;
  box.sendReading = ({ drawW }) => {
    const [action, params] = filled(box, frame);
    params.meterValue[0].sampledValue[0].value = String(drawW);
    return box.say(action, params);
  };
}

/** Plays a report's steps on a wallbox with the traits that its `charger` describes. */
async function played(name, { gateway, ...traits } = {}, prepare = () => {}) {
  const { protocol, steps } = JSON.parse(readFileSync(`${ROOT}/test/cases/charger-reports/${name}.json`, 'utf8'));
  const { chargePointVendor, chargePointModel } = steps.find(({ send }) => send?.[0] === 'BootNotification').send[1];
  const make = [chargePointVendor, chargePointModel];
  const box = new Wallbox(await Rig.start({ gateway }), { protocol, make, bootsAfterMs: null, ...traits });
  prepare(box);
  await box.dial();
  for (const step of steps) {
    if (step.waitS) {
      await box.run(1_000 * step.waitS);
    } else if (step.everyS) {
      meterAs(box, step);
      await box.run(3_000 * step.everyS);
    } else if (step.api) {
      const [method, path] = step.api.split(' ');
      await box.rig.api(path, { method, body: step.body && filled(box, step.body) });
    } else if (step.on) {
      const isPaused = () => box.taken.some(({ periods }) => periods[0].limit === 0);
      for (let ms = 0; ms < 5 * MINUTE && !isPaused(); ms += 500) await box.run(500);
      box.bay().isQuiet = isPaused();
      if (isPaused()) await send(box, step.send);
    } else if (step.send[0] === 'BootNotification' && traits.bootsAfterMs) {
      // This wallbox sends the boot by itself, on every socket.
      await box.within(2 * MINUTE, 'a boot after which the link holds', () => box.isReady());
    } else await send(box, step.send);
  }
  return box;
}

test('a Timxon that takes only a relative default profile is slowed, and released again', async () => {
  const refuses = ({ purpose, kind }) => {
    if (purpose === 'TxProfile') return { status: 'NotSupported' };
    return kind === 'Relative' ? false : SILENCE;
  };
  const box = await played('default-relative-only', { gateway: IMPATIENT, refuses });
  await box.slowsDown(MINUTE);
  await box.chargeNow();
  await box.reaches(FULL_W);
});

test('a Wallbox whose transaction began three hours before we heard of it is slowed', async () => {
  const box = await played('joined-late', {}, (box) => box.begin(1, 4711, { startedMs: box.nowMs() - 3 * HOUR }));
  await box.slowsDown(MINUTE);
});

test('a Wallbox that boots 3 s after dialling is set up within three dials', async () => {
  const settings = { MeterValuesSampledData: ENERGY };
  const box = await played('late-boot', {
    gateway: IMPATIENT,
    settings,
    bootsAfterMs: 3_000,
    dropsIfCalledEarly: true,
  });
  await box.run(15_000);
  expect(box.dials).toBeLessThanOrEqual(3);
  expect(await box.connector()).toMatchObject({ powerW: FULL_W, powerSource: 'meter' });
  await box.permit();
  await box.slowsDown();
});

test('an Etrel that needs a restart for its measurands has the operator told so', async () => {
  const onWrite = (key, value) => {
    if (key !== 'MeterValuesSampledData') return 'Accepted';
    return value.includes('Voltage') ? 'Rejected' : 'RebootRequired';
  };
  const box = await played('reboot-required', { settings: { MeterValuesSampledData: ENERGY }, onWrite });
  await box.run(30_000);
  expect(await box.problems()).toMatch(/restart/i);
});

test('a stop under the id -1, with the cable left in, ends the session', async () => {
  const box = await played('stop-minus-one');
  await box.run(30_000);
  expect(await box.connector()).toMatchObject({ session: null, powerW: 0 });
});

test('a Huawei that ends its transaction on a limit of 0 charges when the driver wants it to', async () => {
  const traits = { gateway: NO_ROOM, car: { phases: 1, maxA: 32 }, takesWattsAsTheyAre: true };
  const box = await played('zero-ends-session', traits);
  await box.reaches(7_360, 30_000);
});
