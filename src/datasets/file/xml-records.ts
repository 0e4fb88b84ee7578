import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { InputError, messageOf } from '../../runtime/errors.js';
import { type DocumentRecord, objectsIn } from './document-grids.js';
import { lineFinder } from './line-finder.js';

const POSITION = XMLParser.getMetaDataSymbol() as symbol;

export function xmlRecords(path: string, text: string): DocumentRecord[] {
  if (/^\s*<(!doctype html|html)/i.test(text)) throw new InputError(`${path}: the file is a web page, not data`);
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new InputError(`${path}, line ${verdict.err.line}: not valid XML: ${verdict.err.msg}`);
  const lineAt = lineFinder(text);
  return Array.from(objectsIn(parseXml(path, text)), (element) => {
    const position: { startIndex?: number } | undefined = Reflect.get(element.values, POSITION);
    return { ...element, line: lineAt(position?.startIndex ?? 0) };
  });
}

function parseXml(path: string, text: string): unknown {
  try {
    return new XMLParser({ parseTagValue: false, removeNSPrefix: true, captureMetaData: true }).parse(text);
  } catch (error) {
    throw new InputError(`${path}: the XML cannot be read: ${messageOf(error)}`, { cause: error });
  }
}
