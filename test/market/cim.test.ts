import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { readAcknowledgement, writeAcknowledgement } from '../../src/market/cim/acknowledgement.js';
import { readReserveBid, writeReserveBid } from '../../src/market/cim/reserve-bid.js';
import { Documents } from '../../src/runtime/documents.js';
import { BidBook } from '../../src/tso-sim/bid-book.js';
import { BidDesk } from '../../src/tso-sim/bid-desk.js';
import { openTsoStore } from '../../src/tso-sim/store.js';
import { quiet, SEEDED } from '../helpers/basics.js';
import { CIM_FOLDER, cimText, schemaFaults } from '../helpers/documents.js';

const ISP = Date.UTC(2026, 0, 15, 19);
const eics = { bsp: '11X-BSP--------1', tso: '10X-TSO--------2', area: '10Y-AREA-------3' };
const bid = {
  bidId: 'a',
  ispStartMs: ISP,
  ispMs: 900_000,
  direction: 'up',
  sizeW: 2e6,
  rateBpPerMin: 700,
  priceCentsPerMWh: -1_505,
};
const header = { documentId: 'd', revision: 1, createdMs: ISP - 3_600_000, eics };
const documentOf = (...bids) => writeReserveBid({ ...header, bids });

function desk(nowMs = header.createdMs) {
  const [database, logged, answers] = [openTsoStore(''), [], []];
  const book = new BidBook(new Documents(database, 'bids'));
  const deps = {
    bsp: 'bsp1',
    database,
    logger: quiet,
    rulebookAt: () => RULEBOOKS.pilot,
    clock: { nowMs: () => nowMs },
    journal: { add: (_name, args) => logged.push(args) },
    channel: { send: (_kind, { document }) => answers.push(document) },
  };
  const take = (document) => {
    new BidDesk(deps, book, () => {}).takeDocument({ document, termsSalt: 'a'.repeat(32), priceSalt: 'b'.repeat(32) });
    return readAcknowledgement(answers.at(-1));
  };
  return { take, book, logged, answers };
}

test('every size, rate and price comes back exactly', () => {
  const terms = fc.record({
    direction: fc.constantFrom('up', 'down'),
    sizeW: fc.nat(2e9),
    rateBpPerMin: fc.integer({ min: 1, max: 1e6 }),
    priceCentsPerMWh: fc.integer({ min: -1e8, max: 1e8 }),
  });
  const property = fc.property(terms, (changes) => {
    expect(readReserveBid(documentOf({ ...bid, ...changes }))).toEqual({ ...header, bids: [{ ...bid, ...changes }] });
  });
  fc.assert(property, SEEDED);
});

test('the TSO takes all the bids of a document or none, and a repeat changes nothing', () => {
  const { take, logged } = desk();
  expect(take(documentOf(bid, { ...bid, bidId: 'b' })).refusal).toMatch(/^bid b: bid a covers this ISP/);
  expect(logged).toEqual([]);
  const both = documentOf(bid, { ...bid, bidId: 'b', direction: 'down' });
  expect([take(both), take(both)]).toEqual(
    Array(2).fill({ received: { documentId: 'd', revision: 1 }, refusal: null }),
  );
  expect(logged).toHaveLength(2);
});

test('a second bid in one direction needs a priority of its own, and the rulebook allows no third', () => {
  const { take, book } = desk();
  const second = { ...bid, bidId: 'b', priority: 2, priceCentsPerMWh: 20_000 };
  expect(take(documentOf(second, bid)).refusal).toBeNull();
  expect(book.live(ISP, 'up').map(({ bidId }) => bidId)).toEqual(['a', 'b']);
  expect(take(documentOf({ ...second, bidId: 'c', priority: 3 })).refusal).toMatch(/covers this ISP/);
});

test.each([
  ['<a', /not valid XML/],
  ['<Other/>', /no ReserveBid_MarketDocument/],
  ['<!DOCTYPE a [<!ENTITY b "c">]><a/>', /DOCTYPE/],
  [documentOf(bid).replace('MAW', 'KWT'), /quantity_Measurement_Unit/],
  [documentOf(bid).replace('A51', 'A47'), /must be A51/],
  [documentOf(bid).replace('-15.05', '-15.055'), /at most 2 decimals/],
  [documentOf(bid).replace('PT15M', 'PT60M'), /not one ISP/],
  [documentOf({ ...bid, bidId: '<b>&' }), /^bid <b>&: bidId/],
])('a faulty document is rejected with its cause (%#)', (document, cause) => {
  expect(desk().take(document).refusal).toMatch(cause);
});

test('an answer that neither accepts nor rejects is not taken for either', () => {
  const unclear = writeAcknowledgement({ received: header, refusal: null }, header).replace('<code>A01', '<code>A03');
  expect(() => readAcknowledgement(unclear)).toThrow(/neither/);
});

describe("with ENTSO-E's schemas and Fingrid's examples", () => {
  beforeEach((context) => context.skip(!existsSync(CIM_FOLDER), 'the schemas are not in ../shared/data/cim'));

  test('what we write is valid', async () => {
    const withdrawal = { ...bid, bidId: 'b', sizeW: 0, rateBpPerMin: null, ispMs: 60_000 };
    for (const document of [documentOf(bid, withdrawal), documentOf({ ...bid, priority: 2 }), documentOf()])
      expect(await schemaFaults(document, 'reservebid')).toEqual([]);
    expect(await schemaFaults(documentOf(bid).replace('B74', 'none'), 'reservebid')).not.toEqual([]);
    const { take, answers } = desk();
    for (const document of [documentOf(bid), documentOf({ ...bid, bidId: 'b' }), '<a']) take(document);
    for (const answer of answers) expect(await schemaFaults(answer, 'acknowledgement')).toEqual([]);
  });

  test('the examples are read, and the TSO simulator takes the bid', () => {
    const { take, book } = desk(Date.parse('2025-03-14T08:31Z'));
    expect(take(cimText('fingrid_afrr_bid.xml')).refusal).toBeNull();
    expect(book.live(Date.parse('2025-03-14T09:45Z'), 'down')[0].offer).toMatchObject({
      sizeW: 1e7,
      priceCentsPerMWh: -1_500,
    });
    expect(readAcknowledgement(cimText('fingrid_ack_accepted.xml')).refusal).toBeNull();
    expect(readAcknowledgement(cimText('fingrid_ack_rejected.xml')).refusal).toMatch(/GateClosure/);
  });
});
