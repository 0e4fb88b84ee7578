import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { allocationsIn } from '../../src/market/cim/allocation-result.js';
import { unavailableBidsIn } from '../../src/market/cim/bid-availability.js';
import { departuresFromGuide } from '../../src/market/cim/market-bids.js';
import { writeReserveBid } from '../../src/market/cim/reserve-bid.js';
import { parseXml, UNKNOWN_EIC } from '../../src/market/cim/xml.js';
import {
  acknowledgementOf,
  CIM_FOLDER,
  cimText,
  EICS,
  Folders,
  resultOf,
  schemaFaults,
  UUID,
  valuesOf,
} from '../helpers/documents.js';

const HOUR = 3_600_000;
const ISP = Date.UTC(2026, 0, 15, 8);
const salts = { termsSalt: 'a'.repeat(32), priceSalt: 'b'.repeat(32) };
const offer = { direction: 'down', sizeW: 2e6, rateBpPerMin: 2_000, priceCentsPerMWh: -1_505, ...salts };
const reference = { bidId: '0123456789abcdef0123456789abcdef', revision: 1, ispStartMs: ISP };
const bid = { ...reference, offer };
const DAY = Date.UTC(2026, 0, 15, 23);
const block = (index, changes) => ({
  offerId: `block${index}`,
  startMs: DAY + index * 4 * HOUR,
  endMs: DAY + (index + 1) * 4 * HOUR,
  direction: 'up',
  sizeW: 3e6,
  priceCentsPerMWh: 410,
  ...changes,
});
const hours = (mw, eur) => Array(4).fill([mw, eur]);

function offered(count) {
  const folders = new Folders();
  const offers = Array.from({ length: count }, (_, index) => block(index));
  const [xml] = folders.send('capacityOffers', { offers });
  const ids = valuesOf(xml, 'mRID').slice(1);
  const series = (index, code, points, more) => ({
    seriesId: ids[index],
    startMs: offers[index].startMs,
    code,
    points,
    ...more,
  });
  return { folders, xml, ids, series };
}

describe('energy bids', () => {
  test("a bid, its update and its withdrawal follow Fingrid's guide", () => {
    const folders = new Folders();
    const versions = [
      bid,
      { ...bid, revision: 2, offer: { ...offer, sizeW: 3e6 } },
      { ...bid, revision: 3, offer: null },
    ];
    const all = versions.flatMap((version) => folders.send('bid', version)).join('');
    const ids = valuesOf(all, 'mRID');
    for (const id of ids) expect(id).toMatch(UUID);
    expect(new Set([ids[0], ids[2], ids[4]]).size).toBe(3);
    expect([ids[1], ids[3], ids[5]]).toEqual(Array(3).fill('01234567-89ab-4def-8123-456789abcdef'));
    const constants = {
      revisionNumber: '1',
      'acquiring_Domain.mRID': '10Y1001A1001A91G',
      'connecting_Domain.mRID': EICS.area,
      'standard_MarketProduct.marketProductType': 'A01',
      'flowDirection.direction': 'A02',
      'energy_Price.amount': '-15.05',
      resolution: 'PT15M',
    };
    for (const [name, value] of Object.entries(constants))
      expect(valuesOf(all, name), name).toEqual(Array(3).fill(value));
    expect(valuesOf(all, 'quantity.quantity')).toEqual(['2', '3', '0']);
    expect(valuesOf(all, 'createdDateTime')).toEqual([0, 1, 2].map((s) => `2026-01-15T07:00:0${s}Z`));
    expect(all).not.toMatch(/aaaaaaaa|bbbbbbbb/);
  });

  test('a repeat writes nothing, and the answer finds its revision, also after a restart', () => {
    const folders = new Folders();
    const [first] = folders.send('bid', bid);
    const second = { ...bid, revision: 2 };
    const [update] = folders.send('bid', second);
    folders.restart();
    expect(folders.send('bid', second)).toEqual([]);
    folders.drop(acknowledgementOf(update, { code: 'A02', text: 'Too dear' }));
    folders.drop(acknowledgementOf(first));
    const refused = { ...reference, revision: 2, accepted: false, reason: 'Too dear' };
    expect(folders.answers).toEqual([refused, { ...reference, accepted: true, reason: null }]);
    expect(folders.send('bid', second)).toEqual([]);
    folders.turn();
    expect(folders.answers.slice(2)).toEqual([refused]);
    expect(folders.collect()).toEqual([]);
  });

  test('a bid in the format for MQTT leaves as the same document', () => {
    const bids = [{ ...reference, ...offer, ispMs: 900_000 }];
    const document = writeReserveBid({ documentId: bid.bidId, revision: 1, createdMs: 0, eics: EICS, bids });
    expect(new Folders().send('bidDocument', { document, ...salts })).toEqual(new Folders().send('bid', bid));
  });

  test('an answer may name the file, or write the id without dashes', () => {
    const folders = new Folders();
    const [xml] = folders.send('bid', bid);
    const [id] = valuesOf(xml, 'mRID');
    const byTitle = acknowledgementOf(xml, { code: 'A02' }).replaceAll('Document.mRID', 'Document.title');
    folders.drop(byTitle.replace(id, `energy-bid_${id}.xml`));
    const [update] = folders.send('bid', { ...bid, revision: 2 });
    folders.drop(acknowledgementOf(update).replace(/[0-9a-f-]{36}/, (uuid) => uuid.replaceAll('-', '').toUpperCase()));
    expect(folders.answers.map(({ accepted }) => accepted)).toEqual([false, true]);
  });

  test('a bid waits for an outbox that is gone, but not past its gate', () => {
    const folders = new Folders();
    const outbox = join(folders.dir, 'outbox');
    rmSync(outbox, { recursive: true });
    folders.channel.send('bid', bid);
    folders.channel.send('bid', { ...bid, bidId: 'later', ispStartMs: ISP + HOUR });
    folders.turn(35 * 60_000);
    expect(folders.channel.status.fault).toMatch(/outbox: no such file or folder/);
    expect(folders.answers).toEqual([{ ...reference, accepted: false, reason: expect.stringMatching(/gate closed/) }]);
    mkdirSync(outbox);
    folders.turn();
    expect(folders.collect().map((xml) => valuesOf(xml, 'start')[0])).toEqual(['2026-01-15T09:00Z']);
    expect(folders.channel.status.fault).toBeNull();
  });

  test.each([
    [2_000, 1, []],
    [HOUR, 0, [false]],
  ])('after a crash before the rename, a draft leaves once if its gate is open (%i ms)', (ms, count, accepted) => {
    const folders = new Folders();
    const outbox = join(folders.dir, 'outbox');
    folders.channel.send('bid', bid);
    const name = readdirSync(outbox).find((file) => file.endsWith('.xml'));
    renameSync(join(outbox, name), join(outbox, '.drafts', name.slice(0, -4)));
    writeFileSync(join(outbox, '.drafts', 'energy-bid_unfinished'), '<Reserve');
    folders.restart();
    folders.turn(ms);
    expect(folders.answers.map((answer) => answer.accepted)).toEqual(accepted);
    expect(folders.send('bid', bid)).toHaveLength(count);
    expect(readdirSync(join(outbox, '.drafts'))).toEqual([]);
  });

  test('a bid that the TSO does not hold is withdrawn without a document', () => {
    const folders = new Folders();
    folders.drop(acknowledgementOf(folders.send('bid', bid)[0], { code: 'A02' }));
    expect(folders.send('bid', { ...bid, revision: 2, offer: null })).toEqual([]);
    folders.turn();
    expect(folders.answers.at(-1)).toMatchObject({ revision: 2, accepted: true });
  });

  test('a week after its time, a bid is forgotten', () => {
    const folders = new Folders();
    const [xml] = folders.send('bid', bid);
    folders.turn(8 * 24 * HOUR);
    folders.drop(acknowledgementOf(xml));
    expect(folders.lastReason).toMatch(/not a recent document/);
  });

  test('a rulebook is checked against the guide', () => {
    expect(departuresFromGuide(RULEBOOKS['nl-2026'])).toEqual([]);
    expect(departuresFromGuide(RULEBOOKS.lab).join()).toMatch(/15 minutes.*whole MW.*25 minutes/);
  });
});

describe('capacity', () => {
  test('offers leave once, in a document for each Central European day, with a point an hour', () => {
    const folders = new Folders();
    const offers = [block(0), block(5), block(6)];
    const documents = folders.send('capacityOffers', { offers }).sort((a, b) => b.length - a.length);
    expect(documents.map((xml) => valuesOf(xml, 'price.amount'))).toEqual([Array(8).fill('4.1'), Array(4).fill('4.1')]);
    expect([valuesOf(documents[0], 'start')[0], valuesOf(documents[0], 'end')[0]]).toEqual([
      '2026-01-15T23:00Z',
      '2026-01-16T23:00Z',
    ]);
    folders.restart();
    expect(folders.send('capacityOffers', { offers })).toEqual([]);
    const [update] = folders.send('capacityOffers', { offers: [block(0, { sizeW: 1e6 }), block(5)] });
    expect(valuesOf(update, 'mRID').slice(1)).toEqual([valuesOf(documents[0], 'mRID')[1]]);
  });

  test('a result gives sizes and prices, skips the bids of other plants, and is acknowledged', () => {
    const { folders, series } = offered(4);
    folders.restart();
    folders.drop(
      resultOf([
        series(0, 'A73', [
          [3, 5],
          [3, 6],
          [3, 7],
          [3, 8.4],
        ]),
        series(1, 'A72', hours('1.0', 11)),
        series(2, 'B09', hours(3, 2)),
        series(3, 'A73', hours(3)),
        series(3, 'A73', hours(50, 9), { seriesId: 'hydro' }),
      ]),
    );
    expect(folders.results).toEqual([
      block(0, { priceCentsPerMWh: 660 }),
      block(1, { sizeW: 1e6, priceCentsPerMWh: 1_100 }),
      block(2, { sizeW: 0 }),
      block(3),
    ]);
    const [answer] = folders.collect();
    const names = [
      'sender_MarketParticipant.mRID',
      'receiver_MarketParticipant.mRID',
      'received_MarketDocument.mRID',
      'code',
    ];
    expect(names.flatMap((name) => valuesOf(answer, name))).toEqual([EICS.bsp, EICS.tso, 'result', 'A01']);
  });

  test('a point on a curve of blocks holds to the end of its period', () => {
    const { folders, series } = offered(1);
    const xml = resultOf([series(0, 'A73', hours(3, 5))]).replace(/\n<Point><position>[234].*?<\/Point>/g, '');
    folders.drop(xml.replace('<Period>', '<curveType>A03</curveType><Period>'));
    expect(folders.results).toEqual([block(0, { priceCentsPerMWh: 500 })]);
  });

  test('a newer result corrects an older one, and neither a repeat nor a late one undoes that', () => {
    const { folders, series } = offered(1);
    const first = resultOf([series(0, 'A73', hours(3, 5))]);
    folders.drop(first);
    folders.drop(resultOf([series(0, 'A72', hours(2, 5))], { id: 'newer', created: '2026-01-15T09:00:00Z' }));
    folders.restart();
    folders.drop(first);
    expect(folders.lastReason).toBeUndefined();
    folders.drop(first.replaceAll('>5<', '>6<'));
    expect(folders.lastReason).toMatch(/came before, with other content/);
    folders.drop(first.replace('>result<', '>late<'));
    expect(folders.lastReason).toMatch(/a newer result/);
    expect(folders.results.map(({ sizeW }) => sizeW)).toEqual([3e6, 2e6]);
  });

  test.each([
    ['A73', hours(4, 5), {}, /4 MW are awarded, and 3 MW were offered/],
    ['A73', hours(0, 5), {}, /quantity of 0/],
    ['A73', hours(3, -5), {}, /negative/],
    ['A73', hours('3,0', 5), {}, /quantity.*must be a number/],
    ['A73', hours(3, 5), { direction: 'A02' }, /offered upward/],
    ['A73', hours(3, 5), { startMs: DAY }, /one size from 2026-01-16T03:00Z/],
    ['A72', hours(3, 5).slice(1), {}, /one size/],
    ['A72', [[2, 5], ...hours(3, 5).slice(1)], {}, /one size/],
    ['A73</code></Reason><Reason><code>B09', hours(3, 5), {}, /both accepted and not accepted/],
  ])('a result that does not fit an offer awards nothing, and is rejected (%#)', (code, points, more, cause) => {
    const { folders, series } = offered(2);
    folders.drop(resultOf([series(0, 'A73', hours(3, 5)), series(1, code, points, more)]));
    expect(folders.results).toEqual([]);
    const [answer] = folders.collect();
    expect(valuesOf(answer, 'code')).toEqual(['A02']);
    expect(valuesOf(answer, 'text')[0]).toMatch(cause);
  });

  test.each([
    ['A02', ['block0', 'block1']],
    ['A03', ['block1']],
  ])('rejected offers come back with size 0 (%s)', (code, offerIds) => {
    const { folders, xml, ids } = offered(2);
    folders.drop(acknowledgementOf(xml, { code, rejected: { [ids[1]]: 'Over the limit' } }));
    expect(folders.results).toMatchObject(offerIds.map((offerId) => ({ offerId, sizeW: 0 })));
    expect(folders.warnings.at(-1)[0].reason).toMatch(/Over the limit/);
  });

  test('when an update is rejected, the earlier offer may still win', () => {
    const { folders, xml, series } = offered(1);
    folders.drop(acknowledgementOf(xml));
    const [update] = folders.send('capacityOffers', { offers: [block(0, { sizeW: 1e6 })] });
    folders.drop(acknowledgementOf(update, { code: 'A02' }));
    folders.drop(resultOf([series(0, 'A73', hours(3))]));
    expect(folders.results).toEqual([block(0)]);
  });
});

describe("with ENTSO-E's schemas and Fingrid's examples", () => {
  beforeEach((context) => context.skip(!existsSync(CIM_FOLDER), 'the schemas are not in ../shared/data/cim'));

  test('what the folders carry is valid', { timeout: 60_000 }, async () => {
    const { folders, xml, series } = offered(6);
    const elsewhere = new Folders({
      settings: { capacity: { operator: '10V-AUCTION----1', operatorRole: 'A34', auctionId: '<&>' } },
    });
    const bids = [
      xml,
      ...folders.send('bid', bid),
      ...folders.send('bid', { ...bid, revision: 2, offer: null }),
      ...elsewhere.send('capacityOffers', { offers: [block(0, { endMs: DAY + 900_000 })] }),
    ];
    const result = resultOf([series(0, 'A73', hours(3, 5))]);
    folders.drop(result);
    folders.drop(result.replace('>A51<', `>&lt;&amp;\u0001${'😀'.repeat(300)}<`));
    const answers = folders.collect();
    expect([bids.length, answers.length]).toEqual([4, 2]);
    expect(await schemaFaults(bids, 'reservebid')).toEqual([]);
    expect(await schemaFaults([...answers, acknowledgementOf(xml)], 'acknowledgement')).toEqual([]);
    expect(await schemaFaults(result, 'allocation')).toEqual([]);
  });

  test("an energy bid has the elements of Fingrid's example, in their order", () => {
    const namesIn = (xml) => xml.match(/<\w[\w.]*/g);
    expect(namesIn(new Folders().send('bid', bid)[0])).toEqual(namesIn(cimText('fingrid_afrr_bid.xml')));
  });

  test('the allocation result and the bid availability are read', () => {
    const example = (name) => parseXml(cimText(name), name);
    const spanOf = (start, end) => ({ startMs: Date.parse(start), endMs: Date.parse(end) });
    expect(allocationsIn(example('fingrid_fcr_allocation.xml'))).toEqual([
      {
        seriesId: '21a07993-4864-42ca-e0ab-08ddb7212cbd',
        direction: 'both',
        outcome: 'accepted',
        sizeW: 2.4e6,
        priceCentsPerMWh: 500,
        ...spanOf('2025-06-30T01:00Z', '2025-06-30T02:00Z'),
      },
    ]);
    expect(unavailableBidsIn(example('fingrid_afrr_bid_availability.xml'))).toMatchObject([
      spanOf('2025-03-14T07:45Z', '2025-03-14T08:00Z'),
    ]);
  });

  test('the examples act on our bids once they carry our ids', () => {
    const folders = new Folders({ eics: { ...EICS, bsp: UNKNOWN_EIC } });
    for (const [index, name] of ['fingrid_ack_accepted.xml', 'fingrid_ack_rejected.xml'].entries()) {
      const [xml] = folders.send('bid', { ...bid, revision: index + 1 });
      folders.drop(
        cimText(name).replace(valuesOf(cimText(name), 'received_MarketDocument.mRID')[0], valuesOf(xml, 'mRID')[0]),
      );
    }
    expect(folders.answers).toMatchObject([{ accepted: true }, { reason: expect.stringMatching(/GateClosure/) }]);
    folders.drop(
      cimText('fingrid_afrr_bid_availability.xml').replace(/b99c420d[\w-]+/, '01234567-89ab-4def-8123-456789abcdef'),
    );
    expect(folders.warnings.at(-1)[0]).toMatchObject({ bidId: bid.bidId, reason: 'Lost connection to BSP' });
    expect(folders.collect().flatMap((xml) => valuesOf(xml, 'code'))).toEqual(['A01']);
    folders.drop(cimText('fingrid_fcr_allocation.xml'));
    expect(folders.lastReason).toBe('its process is A28, and aFRR is A51');
  });
});
