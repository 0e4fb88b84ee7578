import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { acknowledgementOf, collectOutbox, EICS, valuesOf } from '../helpers/documents.js';
import { RawTso } from '../helpers/iec104.js';
import { MINUTE, Rig, visit } from '../helpers/rig.js';

test.each(['json', 'cim'])('answers that come while the gateway is down reach its bids (%s)', async (format) => {
  const rig = await Rig.start({
    rulebook: { ...RULEBOOKS.lab, ispMs: 15 * MINUTE, gateClosureMs: MINUTE },
    gateway: { bidding: { format, eics: EICS } },
    tsoLink: { iec104: { port: 0 }, folder: {}, recorder: {} },
  });
  rig.startFleet(Array.from({ length: 6 }, () => visit({ mayPause: false })));
  const tso = await RawTso.dial(rig.gateway.iec104Url);
  await rig.clock.runUntil(rig.clock.nowMs() + 11 * MINUTE, () => tso.settle());
  await rig.stopGateway();

  for (const [index, xml] of collectOutbox(rig.dir).entries()) {
    const isUp = valuesOf(xml, 'flowDirection.direction')[0] === 'A01';
    const answer = acknowledgementOf(xml, isUp ? {} : { code: 'A02', text: 'Over the limit' });
    writeFileSync(join(rig.dir, 'inbox', `${index}.xml`), answer);
  }
  await rig.startGateway();
  // Long enough for the inbox, and too short for a new sizing.
  await rig.run(4_000);
  const { bids } = (await rig.api('/api/bids')).body;
  expect(bids).toMatchObject([
    { direction: 'up', state: 'accepted' },
    { direction: 'down', state: 'refused', refusal: 'Over the limit' },
  ]);
  expect(collectOutbox(rig.dir)).toEqual([]);
  expect((await rig.api('/api/status')).body.tso.folder).toMatchObject({ fault: null, filesSetAside: 0 });
});
