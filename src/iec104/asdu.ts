import { readTime, TIME_BYTES, timeBytes, type WallTime } from './time.js';

/** The peer broke the protocol, which leaves no way but to close the connection. */
export class ProtocolError extends Error {}

export const TYPE = {
  state: 1,
  measurement: 13,
  timedState: 30,
  timedMeasurement: 36,
  setpoint: 50,
  timedSetpoint: 63,
  interrogation: 100,
  clock: 103,
} as const;

export const CAUSE = {
  spontaneous: 3,
  request: 6,
  confirmation: 7,
  cancel: 8,
  cancelled: 9,
  finished: 10,
  interrogated: 20,
  unknownType: 44,
  unknownCause: 45,
  unknownStation: 46,
  unknownAddress: 47,
} as const;

export const EVERY_STATION = 65_535;
/** Bits and values of an object's qualifier. */
export const [INVALID, SELECT, ON, WHOLE_STATION] = [0x80, 0x80, 0x01, 20];

/** What follows an object's address, in this order. */
interface Layout {
  readonly name: string;
  readonly hasValue?: boolean;
  readonly hasQualifier?: boolean;
  readonly hasTime?: boolean;
}

export const LAYOUTS: Readonly<Record<number, Layout>> = {
  [TYPE.state]: { name: 'M_SP_NA_1', hasQualifier: true },
  [TYPE.measurement]: { name: 'M_ME_NC_1', hasValue: true, hasQualifier: true },
  [TYPE.timedState]: { name: 'M_SP_TB_1', hasQualifier: true, hasTime: true },
  [TYPE.timedMeasurement]: { name: 'M_ME_TF_1', hasValue: true, hasQualifier: true, hasTime: true },
  [TYPE.setpoint]: { name: 'C_SE_NC_1', hasValue: true, hasQualifier: true },
  [TYPE.timedSetpoint]: { name: 'C_SE_TC_1', hasValue: true, hasQualifier: true, hasTime: true },
  [TYPE.interrogation]: { name: 'C_IC_NA_1', hasQualifier: true },
  [TYPE.clock]: { name: 'C_CS_NA_1', hasTime: true },
};

export interface InformationObject {
  readonly address: number;
  readonly value?: number;
  /** By type: quality, a state with its quality, a command's qualifier, or what is interrogated. */
  readonly qualifier?: number;
  readonly time?: WallTime;
}

/** The application's part of a frame. */
export interface Asdu {
  readonly type: number;
  readonly cause: number;
  readonly station: number;
  readonly objects: readonly InformationObject[];
  readonly isNegative?: boolean;
  readonly isTest?: boolean;
  readonly originator?: number;
  /** Only the first address is written, and the others count up from it. */
  readonly isSequence?: boolean;
  /** In place of the objects of a type that we do not know, so that it can be sent back. */
  readonly unread?: { readonly count: number; readonly bytes: Buffer };
}

const [HEADER_BYTES, ADDRESS_BYTES, VALUE_BYTES] = [6, 3, 4];

export function decodeAsdu(bytes: Buffer): Asdu {
  if (bytes.length < HEADER_BYTES) throw new ProtocolError(`an ASDU of ${bytes.length} bytes has no whole header`);
  const [type = 0, structure = 0, cause = 0, originator = 0] = bytes;
  const [count, isSequence] = [structure & 0x7f, structure >= 0x80];
  const header = {
    type,
    cause: cause & 0x3f,
    station: bytes.readUInt16LE(4),
    isNegative: (cause & 0x40) !== 0,
    isTest: cause >= 0x80,
    originator,
    isSequence,
  };
  const layout = LAYOUTS[type];
  if (!layout) return { ...header, objects: [], unread: { count, bytes: Buffer.from(bytes.subarray(HEADER_BYTES)) } };

  const { hasValue, hasQualifier, hasTime } = layout;
  const elementBytes = (hasValue ? VALUE_BYTES : 0) + (hasQualifier ? 1 : 0) + (hasTime ? TIME_BYTES : 0);
  if (count === 0 || bytes.length !== HEADER_BYTES + (isSequence ? 1 : count) * ADDRESS_BYTES + count * elementBytes)
    throw new ProtocolError(`an ASDU of ${bytes.length} bytes cannot hold ${count} objects of type ${type}`);
  let at = HEADER_BYTES;
  const take = (length: number): number => {
    at += length;
    return at - length;
  };
  let address = 0;
  const objects = Array.from({ length: count }, (_, index): InformationObject => {
    address = isSequence && index > 0 ? address + 1 : bytes.readUIntLE(take(ADDRESS_BYTES), ADDRESS_BYTES);
    return {
      address,
      ...(hasValue && { value: bytes.readFloatLE(take(VALUE_BYTES)) }),
      ...(hasQualifier && { qualifier: bytes.readUInt8(take(1)) }),
      ...(hasTime && { time: readTime(bytes, take(TIME_BYTES)) }),
    };
  });
  return { ...header, objects };
}

export function encodeAsdu(asdu: Asdu): Buffer {
  const { type, cause, station, objects, isNegative, isTest, originator = 0, isSequence, unread } = asdu;
  const { hasValue, hasQualifier, hasTime } = LAYOUTS[type] ?? {};
  const bytes = [
    type,
    (unread?.count ?? objects.length) | (isSequence ? 0x80 : 0),
    cause | (isNegative ? 0x40 : 0) | (isTest ? 0x80 : 0),
    originator,
    station & 0xff,
    station >> 8,
    ...(unread?.bytes ?? []),
  ];
  const float = Buffer.alloc(VALUE_BYTES);
  for (const [index, { address, value = 0, qualifier = 0, time }] of objects.entries()) {
    if (!isSequence || index === 0) bytes.push(address & 0xff, (address >> 8) & 0xff, address >> 16);
    float.writeFloatLE(value);
    if (hasValue) bytes.push(...float);
    if (hasQualifier) bytes.push(qualifier);
    if (hasTime && !time) throw new Error(`an object of type ${type} needs a time`);
    if (hasTime && time) bytes.push(...timeBytes(time));
  }
  return Buffer.from(bytes);
}
