import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { validateXML } from 'xmllint-wasm';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { FolderChannel } from '../../src/market/folder/folder-channel.js';
import { folderSettingsSchema } from '../../src/market/folder/settings.js';
import { seededSecrets } from '../../src/runtime/random.js';
import { openTsoStore } from '../../src/tso-sim/store.js';
import { ROOT, tempDir } from './basics.js';

export const EICS = { bsp: '44X-BSP--------1', tso: '10X1001A1001A264', area: '10YFI-1--------U' };
export const UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/;
export const CIM_FOLDER = join(ROOT, '../shared/data/cim');
export const cimText = (name) => readFileSync(join(CIM_FOLDER, name), 'utf8');

/** Read without the product's parser. */
export const valuesOf = (xml, name) =>
  [...xml.matchAll(new RegExp(`<${name.replaceAll('.', '\\.')}(?: [^>]*)?>([^<]*)<`, 'g'))].map((match) => match[1]);

export async function schemaFaults(documents, schemaName) {
  const files = readdirSync(CIM_FOLDER)
    .filter((name) => name.endsWith('.xsd'))
    .map((fileName) => ({ fileName, contents: cimText(fileName) }));
  const isMain = ({ fileName }) => fileName.includes(schemaName);
  const xml = [documents].flat().map((contents, i) => ({ fileName: `document${i}.xml`, contents }));
  const preload = files.filter((file) => !isMain(file));
  return (await validateXML({ xml, schema: files.filter(isMain), preload })).errors;
}

const tag = (name, value) => `<${name}>${value}</${name}>`;
const party = (name, code) => `<${name} codingScheme="A01">${code}</${name}>`;
const minute = (tMs) => `${new Date(tMs).toISOString().slice(0, 16)}Z`;
const interval = (name, startMs, endMs) => tag(name, tag('start', minute(startMs)) + tag('end', minute(endMs)));
const reason = (code, text) => tag('Reason', tag('code', code) + (text ? tag('text', text) : ''));
const parties = `${party('sender_MarketParticipant.mRID', EICS.tso)}
${tag('sender_MarketParticipant.marketRole.type', 'A04')}
${party('receiver_MarketParticipant.mRID', EICS.bsp)}
${tag('receiver_MarketParticipant.marketRole.type', 'A46')}`;

/** What a TSO would answer to a bid document. */
export function acknowledgementOf(xml, { code = 'A01', text = '', rejected = {} } = {}) {
  const series = Object.entries(rejected).map(([id, why]) =>
    tag('Rejected_TimeSeries', tag('mRID', id) + reason('999', why)),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>
<Acknowledgement_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:8:1">
${tag('mRID', 'answer')}
${tag('createdDateTime', '2026-01-15T08:00:00Z')}
${parties}
${tag('received_MarketDocument.mRID', valuesOf(xml, 'mRID')[0])}
${series.join('\n')}
${reason(code, text)}
</Acknowledgement_MarketDocument>`;
}

/** Each series has `points`, an [MW, EUR] for each hour from `startMs`. */
export function resultOf(series, { id = 'result', created = '2026-01-15T08:30:00Z' } = {}) {
  const pointOf = ([mw, eur], i) =>
    tag('Point', tag('position', i + 1) + tag('quantity', mw) + (eur === undefined ? '' : tag('price.amount', eur)));
  const seriesOf = ({ seriesId, startMs, points, code, direction = 'A01' }) => `<TimeSeries>${tag('mRID', 'series')}
${tag('bid_Original_MarketDocument.bid_BidTimeSeries.mRID', seriesId)}${tag('businessType', 'B95')}
${party('acquiring_Domain.mRID', EICS.area)}${party('connecting_Domain.mRID', EICS.area)}
${tag('quantity_Measurement_Unit.name', 'MAW')}${tag('currency_Unit.name', 'EUR')}${tag('flowDirection.direction', direction)}
<Period>${interval('timeInterval', startMs, startMs + points.length * 3_600_000)}${tag('resolution', 'PT60M')}
${points.map(pointOf).join('\n')}</Period>${reason(code)}</TimeSeries>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<ReserveAllocationResult_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reserveallocationresultdocument:6:4">
${tag('mRID', id)}${tag('revisionNumber', 1)}${tag('type', 'A38')}${tag('process.processType', 'A51')}
${parties}
${tag('createdDateTime', created)}
${interval('reserveBid_Period.timeInterval', series[0].startMs, series[0].startMs + 86_400_000)}${party('domain.mRID', EICS.area)}
${series.map(seriesOf).join('\n')}
</ReserveAllocationResult_MarketDocument>`;
}

/** Empties the outbox, as the transport would. */
export function collectOutbox(dir) {
  const outbox = join(dir, 'outbox');
  return readdirSync(outbox)
    .filter((name) => name.endsWith('.xml'))
    .map((name) => {
      const xml = readFileSync(join(outbox, name), 'utf8');
      rmSync(join(outbox, name));
      return xml;
    });
}

/** A channel on real folders and a real database, whose rounds the test turns. */
export class Folders {
  dir = tempDir();
  nowMs = Date.UTC(2026, 0, 15, 7);
  secrets = seededSecrets(1);
  answers = [];
  results = [];
  warnings = [];
  dropped = 0;

  constructor({ eics = EICS, settings = {} } = {}) {
    Object.assign(this, { eics, settings: folderSettingsSchema.parse(settings) });
    this.restart();
    onTestFinished(() => this.database.close());
  }

  restart() {
    this.database?.close();
    this.database = openTsoStore(join(this.dir, 'store.db'));
    const warn = (...args) => this.warnings.push(args);
    this.channel = new FolderChannel({
      ...this,
      rulebookAt: () => RULEBOOKS['nl-2026'],
      clock: { nowMs: () => this.nowMs },
      logger: { info() {}, warn, error: warn },
      rounds: (_name, _periodS, job) => {
        this.job = job;
        return () => {};
      },
    });
    this.channel.listen({
      acknowledgement: (answer) => this.answers.push(answer),
      capacityResults: ({ results }) => this.results.push(...results),
    });
  }

  turn(ms = 2_000) {
    this.nowMs += ms;
    this.job(this.nowMs);
  }

  send(kind, message) {
    this.channel.send(kind, message);
    return this.collect();
  }

  collect() {
    return collectOutbox(this.dir);
  }

  drop(content, name = `${++this.dropped}.xml`) {
    mkdirSync(join(this.dir, 'inbox'), { recursive: true });
    writeFileSync(join(this.dir, 'inbox', name), content);
    this.turn();
  }

  /** The content of the files under `inbox/done` or `inbox/refused`, by name. */
  kept(folder) {
    const path = join(this.dir, 'inbox', folder);
    const entries = existsSync(path) ? readdirSync(path, { recursive: true, withFileTypes: true }) : [];
    return Object.fromEntries(
      entries.filter((e) => e.isFile()).map((e) => [e.name, readFileSync(join(e.parentPath, e.name), 'utf8')]),
    );
  }

  get lastReason() {
    return this.channel.status.lastSetAside?.reason;
  }
}
