import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { pick, seededRandom } from '../../src/runtime/random.js';
import { seedsFrom } from '../helpers/basics.js';
import { RelayedWallbox } from '../helpers/relayed-wallbox.js';
import { MINUTE } from '../helpers/rig.js';
import { NEWER, OLDER } from '../helpers/wallbox.js';
import { callError } from '../helpers/wallbox-answers.js';

const STEPS = 60;
const hidden = () => callError('NotSupported');

function signedValues(protocol, random) {
  let count = 0;
  const signed = (text) =>
    protocol === OLDER
      ? { format: 'SignedData', value: text }
      : {
          value: 0,
          signedMeterValue: { signedMeterData: text, signingMethod: '', encodingMethod: 'OCMF', publicKey: '' },
        };
  return (samples) => (random() < 0.2 ? [...samples, signed(`OCMF|${++count}`)] : samples);
}

/** Has the nth frame from now cut a link: before it arrives, or after it has and before its answer. */
function armCuts(box, random) {
  const { office } = box;
  const left = { upstream: Infinity, answer: Infinity, charger: Infinity };
  const cuts = { count: 0, arm: (link) => Object.assign(left, { [link]: Math.floor(random() * 4) }) };
  const isDue = (link) => {
    if (left[link]-- > 0) return false;
    left[link] = Infinity;
    cuts.count += 1;
    return true;
  };
  office.losesFrame = () => isDue('upstream');
  const usualAnswer = office.usualAnswer.bind(office);
  office.usualAnswer = (...call) => {
    const answer = usualAnswer(...call);
    if (isDue('answer')) return office.socket.terminate();
    if (isDue('charger')) box.wire.socket.terminate();
    return answer;
  };
  const answer = box.answer.bind(box);
  box.answer = (wire, ...call) => {
    if (wire.socket.readyState !== wire.socket.OPEN) return null;
    if (random() < 0.5 && isDue('charger')) return wire.socket.terminate();
    const reply = answer(wire, ...call);
    return isDue('charger') ? wire.socket.terminate() : reply;
  };
  return {
    ...cuts,
    count: () => cuts.count,
    disarm: () => Object.assign(left, { upstream: Infinity, answer: Infinity, charger: Infinity }),
  };
}

it.each(seedsFrom('1-12'))('no cut or restart loses a bill or breaks a limit, seed %i', async (seed) => {
  const random = seededRandom(seed, 'cuts');
  const protocol = seed % 2 ? OLDER : NEWER;
  const answers = seed % 3 ? {} : { GetCompositeSchedule: hidden, GetChargingProfiles: hidden };
  const box = await RelayedWallbox.slowed({
    protocol,
    answers,
    alters: signedValues(protocol, seededRandom(seed, 'meter')),
  });
  const { office, rig } = box;
  const cuts = armCuts(box, seededRandom(seed, 'frames'));
  const amps = () => pick(random, [0, 6, 7, 9, 12, 16, 32]);
  const steer = () => {
    const limit = {
      level: 6 + Math.floor(random() * 11),
      wattsPerLevel: 690,
      isDc: false,
      untilMs: box.nowMs() + 30 * MINUTE,
    };
    rig.gateway.balancer.deps.edge.setLimit({ chargerId: box.id, connectorId: 1 }, limit);
  };
  let place;
  const limit = () => {
    const purpose = pick(random, [
      'TxDefaultProfile',
      'max',
      ...(box.bay().tx?.id === -1 || !box.bay().tx ? [] : ['TxProfile']),
    ]);
    const steps = [[0, amps()], ...(random() < 0.4 ? [[30 + Math.floor(random() * 600), amps()]] : [])];
    const isRenewal = place && random() < 0.4 && (place.purpose !== 'TxProfile' || purpose === 'TxProfile');
    if (!isRenewal) place = { purpose, id: pick(random, [1, 2, 3, 7101]), stackLevel: pick(random, [0, 0, 1, 2]) };
    return box.limit({ steps, ...place });
  };
  const crash = async () => {
    // Both sockets first, so that the gateway can take no leave of either.
    box.wire.socket.terminate();
    await office.cut();
    await rig.killGateway();
    await box.run(Math.floor(random() * 20_000));
    await rig.startGateway();
  };
  const stop = async () => {
    await rig.stopGateway();
    await rig.startGateway();
  };
  const outage = async () => {
    await office.cut(503);
    box.after(Math.floor(random() * 60_000), () => Object.assign(office, { refusal: null }));
  };
  const session = () =>
    box.bay().isPlugged ? box.unplug() : box.plugIn().then(() => box.permit({ energyWh: 10_000 }));
  const faults = [
    ...['upstream', 'answer', 'charger', 'charger'].map((link) => () => cuts.arm(link)),
    () => office.cut(),
    outage,
    crash,
    stop,
  ];
  const deeds = [
    limit,
    limit,
    limit,
    steer,
    steer,
    steer,
    session,
    () => box.unlimit(pick(random, [1, 2, 0]) || undefined),
    () => box.configure('interval', pick(random, ['30', '900'])),
  ];

  for (let step = 0; step < STEPS; step++) {
    if (random() < 0.4) await pick(random, faults)();
    await Promise.all([pick(random, deeds)(), random() < 0.3 && steer()]);
    await setTimeout(2);
    await box.run(1_000 + Math.floor(random() * 25_000));
  }
  cuts.disarm();
  if (box.bay().isPlugged) await box.unplug();
  await box.within(5 * MINUTE, 'an empty queue', () => box.isReady() && box.queue.length === 0);

  const isOfBill = ({ action, params }) => /Transaction/.test(action) || JSON.stringify(params).includes('OCMF');
  const textOf = ({ action, params }) => JSON.stringify([action, params]);
  // A message whose answer was lost comes again, as it would without a relay.
  const arrived = office
    .heard()
    .filter(isOfBill)
    .map(textOf)
    .filter((text, i, all) => text !== all[i - 1]);
  expect(arrived).toEqual(box.written.filter(isOfBill).map(textOf));
  expect(box.breaches).toEqual([]);
  expect([box.dials > 3, box.taken.length > 10, cuts.count() > 0, arrived.length > 10]).toEqual([
    true,
    true,
    true,
    true,
  ]);
});
