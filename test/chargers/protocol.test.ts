import { describe, expect, test } from 'vitest';
import { HOUR } from '../helpers/rig.js';
import { FULL_W, NEWER, Wallbox } from '../helpers/wallbox.js';

describe("the answer to a stop, which goes into the charger's cache,", () => {
  const gateway = { ocpp: { allowedTags: ['TAG1'] } };

  async function verdictOnStop(box, startTag, stopTag) {
    const start = { connectorId: 1, idTag: startTag, meterStart: 0, timestamp: box.stamp() };
    const { transactionId } = await box.say('StartTransaction', start);
    await box.run(5_000);
    const stop = { transactionId, idTag: stopTag, meterStop: 0, timestamp: box.stamp() };
    return (await box.say('StopTransaction', stop)).idTagInfo?.status;
  }

  test.for([
    ['the refused tag that began it', 'STRANGER', 'STRANGER'],
    ['a refused tag that began it and is not named again', 'STRANGER', undefined],
    ["a refused tag that stops another's transaction", 'TAG1', 'STRANGER'],
  ])('does not accept %s', async ([, startTag, stopTag]) => {
    expect(await verdictOnStop(await Wallbox.idle({ gateway }), startTag, stopTag)).not.toBe('Accepted');
  });

  test('does not bar a listed tag', async () => {
    expect(['Accepted', undefined]).toContain(await verdictOnStop(await Wallbox.idle({ gateway }), 'TAG1', 'TAG1'));
  });
});

describe('on 2.0.1', () => {
  const protocol = NEWER;

  test('a status is asked for by its connector, so that a car that came unseen is found', async () => {
    const box = await Wallbox.idle({ protocol, connectors: 2 });
    await box.killGateway();
    Object.assign(box.bay(2), { isPlugged: true });
    await box.reviveGateway();
    await box.say('Heartbeat', {});
    await box.run(30_000);
    expect(await box.connector(2)).toMatchObject({ state: 'plugged' });
    const triggers = box
      .asked('TriggerMessage')
      .filter(({ requestedMessage }) => requestedMessage === 'StatusNotification');
    expect(triggers.filter(({ evse }) => evse?.connectorId === undefined)).toEqual([]);
  });

  test("a car's needs are noted, and no schedule is promised", async () => {
    const box = await Wallbox.charging({ protocol });
    const chargingNeeds = {
      requestedEnergyTransfer: 'AC_three_phase',
      departureTime: box.stamp(box.nowMs() + 5 * HOUR),
      acChargingParameters: { energyAmount: 12_000, evMinCurrent: 6, evMaxCurrent: 16, evMaxVoltage: 400 },
    };
    const { status } = await box.say('NotifyEVChargingNeeds', { evseId: 1, chargingNeeds });
    expect(['Rejected', 'Processing']).toContain(status);
    expect((await box.session()).needs).toMatchObject({ energyWh: 12_000 });
  });

  test('a request to sign a certificate is declined, and is no problem', async () => {
    const box = await Wallbox.idle({ protocol });
    const csr = '-----BEGIN CERTIFICATE REQUEST-----\nMIIB\n-----END CERTIFICATE REQUEST-----';
    const before = await box.problems();
    expect(await box.say('SignCertificate', { csr })).toMatchObject({ status: 'Rejected' });
    expect(await box.problems()).toBe(before);
  });

  test('a transaction that starts with only its begin value is no problem', async () => {
    const box = await Wallbox.charging({ protocol });
    expect(await box.connector()).toMatchObject({ powerW: FULL_W });
    expect(await box.problems()).toBe('');
  });
});
