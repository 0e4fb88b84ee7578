import { existsSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BrokenXml, parseXml } from '../../src/market/cim/xml.js';
import { MAX_FILE_BYTES } from '../../src/market/folder/inbox.js';
import { SEEDED } from '../helpers/basics.js';
import { acknowledgementOf, EICS, Folders, resultOf, valuesOf } from '../helpers/documents.js';

const ISP = Date.UTC(2026, 0, 15, 8);
const STRANGER = '10X-STRANGER---9';
const result = resultOf([{ seriesId: 'other', startMs: ISP, code: 'A73', points: [[1, 1]] }]);

function withBid() {
  const folders = new Folders();
  const offer = { direction: 'up', sizeW: 1e6, priceCentsPerMWh: 100 };
  const [xml] = folders.send('bid', { bidId: 'a', revision: 1, ispStartMs: ISP, offer });
  return { folders, xml, answer: acknowledgementOf(xml) };
}

test('no beginning of a document passes for a whole one', () => {
  for (let length = 0; length < result.length; length++)
    expect(() => parseXml(result.slice(0, length), 'file'), String(length)).toThrow(BrokenXml);
});

test('a file that is being written is left alone until it is whole', () => {
  const { folders, answer } = withBid();
  for (const length of [0, 200, 400]) {
    folders.drop(answer.slice(0, length), 'slow.xml');
    folders.turn(50_000);
  }
  folders.drop(answer, 'upload.part');
  expect([folders.answers, folders.kept('refused')]).toEqual([[], {}]);
  folders.drop(answer, 'slow.xml');
  expect(folders.answers).toHaveLength(1);
  expect(folders.kept('done')).toEqual({ 'slow.xml': answer });
});

test.each([
  ['empty', () => '', /the file is empty/, 0],
  ['cut', (answer) => answer.slice(0, 300), /not valid XML/, 0],
  ['no XML', () => '%PDF-1.7\0', /not valid XML/, 0],
  ['two documents', (answer) => answer + answer.replace(/^.*/, ''), /not valid XML/, 0],
  ['too large', (answer) => answer + ' '.repeat(MAX_FILE_BYTES), /the limit is 4000000/, 0],
  ['too deep', () => '<a>'.repeat(20_000) + '</a>'.repeat(20_000), /cannot be read/, 0],
  [
    'entities',
    (answer) => answer.replace('\n', '<!DOCTYPE a [<!ENTITY b "A01">]>').replace('>A01<', '>&b;<'),
    /DOCTYPE/,
    0,
  ],
  ['other XML', () => '<html><body/></html>', /html is not a market document/, 0],
  ['from a stranger', () => result.replace(EICS.tso, STRANGER), /it is from 10X-STRANGER/, 0],
  ['for another BSP', () => result.replace(EICS.bsp, STRANGER), /it is for 10X-STRANGER/, 1],
  ['an answer for another BSP', (answer) => answer.replace(EICS.bsp, STRANGER), /it is for/, 0],
  [
    'another kind',
    () => result.replaceAll('ReserveAllocationResult', 'Activation'),
    /Activation_MarketDocument is not read/,
    1,
  ],
  ['other bids', () => result, /names no capacity bid/, 1],
  ['another unit', () => result.replace('MAW', 'KWT'), /quantity_Measurement_Unit/, 1],
  ['another document', (answer) => answer.replace(/[0-9a-f-]{36}/, 'other'), /it answers other/, 0],
  ['unclear', (answer) => answer.replace('>A01<', '>A03<'), /must either accept/, 0],
  ['both ways', (answer) => answer.replace('<Reason>', '<Reason><code>A02</code></Reason><Reason>'), /must either/, 0],
  ['another bid', (_, xml) => acknowledgementOf(xml, { code: 'A03', rejected: { b: 'no' } }), /rejects bid b/, 0],
])('%s: the file is set aside with its reason, and moves nothing', (_name, contentOf, cause, negativeAnswers) => {
  const { folders, xml, answer } = withBid();
  const content = contentOf(answer, xml);
  folders.drop(content, 'bad.xml');
  folders.turn(60_000);
  const kept = folders.kept('refused');
  expect(kept['bad.xml'] === content).toBe(true);
  expect(kept['bad.xml.reason.txt']).toMatch(cause);
  expect([folders.answers, folders.results, folders.channel.status.fault]).toEqual([[], [], null]);
  expect(folders.collect().flatMap((text) => valuesOf(text, 'code'))).toEqual(Array(negativeAnswers).fill('A02'));
  folders.drop(answer);
  expect(folders.answers).toMatchObject([{ accepted: true }]);
});

test('the first answer stands, and files of one name are all kept', () => {
  const { folders, xml, answer } = withBid();
  for (const content of [answer, answer, acknowledgementOf(xml, { code: 'A02' })]) folders.drop(content, 'same.xml');
  expect(folders.answers).toMatchObject([{ accepted: true }]);
  expect(Object.keys(folders.kept('done')).sort()).toEqual(['2-same.xml', 'same.xml']);
  expect(folders.lastReason).toMatch(/contradicts an earlier answer/);
});

test.each([
  ['UTF-8 with a mark', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['prefixes', (text) => text.replace(/<(\/?)(\w)/g, '<$1ns:$2').replace('xmlns', 'xmlns:ns')],
])('%s is read', (_name, encode) => {
  const { folders, xml } = withBid();
  folders.drop(
    encode(acknowledgementOf(xml, { code: 'A02', text: 'Myöhässä &amp; &#228;' })),
    `${'ä'.repeat(120)}.XML`,
  );
  expect(folders.answers).toMatchObject([{ reason: 'Myöhässä & ä' }]);
  expect(folders.channel.status.fault).toBeNull();
});

test('a link is not followed', () => {
  const { folders, answer } = withBid();
  writeFileSync(join(folders.dir, 'elsewhere.xml'), answer);
  symlinkSync(join(folders.dir, 'elsewhere.xml'), join(folders.dir, 'inbox', 'link.xml'));
  folders.turn();
  expect([folders.answers, folders.lastReason]).toEqual([[], 'it is not a plain file']);
});

test('a file that cannot be moved is answered once, and one that cannot be answered waits', () => {
  const { folders } = withBid();
  const [obstacle, file] = ['refused', 'a.xml'].map((name) => join(folders.dir, 'inbox', name));
  writeFileSync(join(folders.dir, 'plain'), '');
  rmSync(join(folders.dir, 'outbox', '.drafts'), { recursive: true });
  symlinkSync(join(folders.dir, 'plain'), join(folders.dir, 'outbox', '.drafts'));
  folders.drop(result, 'a.xml');
  expect([existsSync(file), folders.collect()]).toEqual([true, []]);
  rmSync(join(folders.dir, 'outbox', '.drafts'));
  writeFileSync(obstacle, '');
  for (let turn = 0; turn < 3; turn++) folders.turn();
  expect([existsSync(file), folders.collect().length]).toEqual([true, 1]);
  expect(folders.channel.status.fault).toMatch(/refused/);
  rmSync(obstacle);
  folders.turn();
  expect([existsSync(file), folders.collect(), folders.channel.status.fault]).toEqual([false, [], null]);
});

test('a flood is taken fifty files a round', () => {
  const { folders } = withBid();
  const inbox = join(folders.dir, 'inbox');
  for (let index = 0; index < 70; index++) writeFileSync(join(inbox, `${index}.xml`), '<a/>');
  folders.turn();
  expect(folders.channel.status.filesSetAside).toBe(50);
  folders.turn();
  expect(readdirSync(inbox)).toEqual(['refused']);
});

test('a damaged refusal is never taken for an acceptance, and always leaves the inbox', () => {
  const { folders, xml } = withBid();
  const text = acknowledgementOf(xml, { code: 'A02', text: 'No' });
  const damage = fc.tuple(fc.nat(text.length), fc.nat(40), fc.constantFrom('', '<', '&', '<a/>', '\0', '<__proto__/>'));
  const property = fc.property(damage, ([at, length, filler]) => {
    folders.drop(text.slice(0, at) + filler + text.slice(at + length));
    folders.turn(60_000);
    expect(readdirSync(join(folders.dir, 'inbox')).filter((name) => name.endsWith('.xml'))).toEqual([]);
    expect(folders.channel.status.fault).toBeNull();
  });
  fc.assert(property, SEEDED);
  expect(folders.answers.filter(({ accepted }) => accepted)).toEqual([]);
});

test.each(['outbox', '.'])('the inbox may not be %s', (inbox) => {
  expect(() => new Folders({ settings: { inbox } })).toThrow(/needs a folder of its own/);
});
