import { Duration } from 'luxon';
import { InputError } from '../../runtime/errors.js';
import { quoted } from '../values/text.js';
import { type DocumentRecord, isObject, textOf } from './document-grids.js';

// ENTSO-E's documents (IEC 62325) give each point a position in its period, and no time.

const MAX_POINTS = 1_000_000;
/** A position that is left out repeats the one before. */
const VARIABLE_BLOCKS = 'A03';
/** A system that is short has activated upward, and one that is long downward. */
const DIRECTIONS: Readonly<Record<string, string>> = { A01: 'up', A02: 'down', A05: 'up', A04: 'down' };
/** By the type of document: what its points hold, and the header that the readers know it by. */
const CONTENTS: Readonly<Record<string, readonly [element: string, header: string]>> = {
  A44: ['price.amount', 'day ahead price'],
  A65: ['quantity', 'load'],
  A81: ['procurement_Price.amount', 'capacity price'],
  A83: ['quantity', 'activated volume'],
  A84: ['activation_Price.amount', 'activation price'],
  A85: ['imbalance_Price.amount', 'imbalance price'],
};

const CAPACITY = 'A81';
/** By process type, and by the business type that older documents have in its place. */
const OTHER_RESERVES: Readonly<Record<string, string>> = {
  A52: 'FCR',
  A47: 'mFRR',
  A46: 'RR',
  A95: 'FCR',
  A97: 'mFRR',
  A98: 'RR',
};

type Element = Record<string, unknown>;

const childrenOf = (parent: Element, name: string): Element[] => [parent[name]].flat().filter(isObject);

/** A record for each point with its time, or undefined for a document of another kind. */
export function marketDocumentRecords(path: string, records: readonly DocumentRecord[]): DocumentRecord[] | undefined {
  const documents = records.filter(({ kind }) => kind.endsWith('_MarketDocument'));
  if (documents.length === 0) return undefined;
  const lines = new Map(records.map(({ values, line }) => [values, line]));
  const points: DocumentRecord[] = [];
  for (const { values: document, line } of documents) {
    const [reason] = childrenOf(document, 'Reason');
    if (reason && !document.TimeSeries)
      throw new InputError(`${path}: ENTSO-E sent no data, and says ${quoted(textOf(reason.text), 200)}`);
    const type = textOf(document.type);
    if (!Object.hasOwn(CONTENTS, type))
      throw new InputError(
        `${path}, line ${line}: a market document of type ${quoted(type)} is not read; the types are ${Object.keys(CONTENTS).join(', ')}`,
      );
    if (type === CAPACITY) checkIsAfrr(`${path}, line ${line}`, document);
    const [element = '', header = ''] = CONTENTS[type] ?? [];
    for (const series of childrenOf(document, 'TimeSeries'))
      for (const period of childrenOf(series, 'Period'))
        for (const [start, end, point] of pointsOf(
          `${path}, line ${lines.get(period)}`,
          series,
          period,
          MAX_POINTS - points.length,
        ))
          for (const direction of directionsOf(type, series, point)) {
            const values = { start, direction, [header]: point[element], ...traitsOf(series, period, element) };
            if (type === CAPACITY) Object.assign(values, { end }, capacityTraitsOf(series, point));
            points.push({ kind: 'Point', line: lines.get(point) ?? line, values });
          }
  }
  return points;
}

function checkIsAfrr(place: string, document: Element): void {
  const codes = [document['process.processType'], ...childrenOf(document, 'TimeSeries').map((one) => one.businessType)];
  const other = codes.map(textOf).find((code) => Object.hasOwn(OTHER_RESERVES, code));
  if (other !== undefined && !codes.includes('A96'))
    throw new InputError(`${place}: these are the capacity prices of ${OTHER_RESERVES[other]}, and not of aFRR`);
}

/** The document names the currency of a capacity price, and not what it is paid for. */
function capacityTraitsOf(series: Element, point: Element): Element {
  return {
    unit: series['currency_Unit.name'],
    'quantity (MW)': point.quantity,
    type: series['type_MarketAgreement.type'],
  };
}

function directionsOf(type: string, series: Element, point: Element): (string | undefined)[] {
  const code = textOf(type === 'A85' ? point['imbalance_Price.category'] : series['flowDirection.direction']);
  if (Object.hasOwn(DIRECTIONS, code)) return [DIRECTIONS[code]];
  // One imbalance price holds for both.
  return type === 'A85' ? ['up', 'down'] : [undefined];
}

function traitsOf(series: Element, period: Element, element: string): Element {
  const priceUnit = `${textOf(series['currency_Unit.name'])}/${textOf(series['price_Measure_Unit.name']) || 'MWH'}`;
  return {
    unit: element === 'quantity' ? series['quantity_Measure_Unit.name'] : priceUnit,
    area: series['in_Domain.mRID'] ?? series['outBiddingZone_Domain.mRID'],
    'business type': series.businessType,
    sequence: series['classificationSequence_AttributeInstanceComponent.position'],
    product: series['standard_MarketProduct.marketProductType'] ?? series['original_MarketProduct.marketProductType'],
    resolution: period.resolution,
  };
}

function pointsOf(
  place: string,
  series: Element,
  period: Element,
  room: number,
): [start: string, end: string, point: Element][] {
  const [interval = {}] = childrenOf(period, 'timeInterval');
  const [startMs = 0, endMs = 0] = [interval.start, interval.end].map((time) =>
    /Z$|[+-]\d\d:\d\d$/.test(textOf(time)) ? Date.parse(textOf(time)) : Number.NaN,
  );
  const stepMs = /^PT/.test(textOf(period.resolution)) ? Duration.fromISO(textOf(period.resolution)).toMillis() : 0;
  const count = (endMs - startMs) / stepMs;
  if (!(stepMs > 0 && count > 0))
    throw new InputError(`${place}: the period needs a start and an end in UTC, and a resolution such as PT15M`);
  if (count > room)
    throw new InputError(
      `${place}: the document is over the limit of ${MAX_POINTS.toLocaleString('en')} points; split it`,
    );
  const byCategory = new Map<string, Map<number, Element>>();
  for (const point of childrenOf(period, 'Point')) {
    const position = Number(textOf(point.position));
    if (!Number.isInteger(position) || position < 1 || position > count)
      throw new InputError(`${place}: position ${quoted(textOf(point.position))} is outside its period`);
    const category = ['A04', 'A05'].find((code) => code === point['imbalance_Price.category']) ?? '';
    byCategory.set(category, (byCategory.get(category) ?? new Map()).set(position, point));
  }
  const timeAfter = (steps: number): string => new Date(startMs + steps * stepMs).toISOString();
  return [...byCategory.values()].flatMap((byPosition) => {
    const points: [string, string, Element][] = [];
    let point: Element | undefined;
    for (let position = 1; position <= count; position++) {
      point = byPosition.get(position) ?? (series.curveType === VARIABLE_BLOCKS ? point : undefined);
      if (point) points.push([timeAfter(position - 1), timeAfter(position), point]);
    }
    return points;
  });
}
