import { sha256Hex } from '../../../chaincode/contract/core/canonical.js';

/** Always the same UUID for one id. An id of 32 hex digits keeps all but two of them, so that a reader can match the two. */
export function uuidOf(id: string): string {
  const hex = /^[0-9a-f]{32}$/.test(id) ? id : sha256Hex(id);
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** Fingrid writes UUIDs both with and without dashes. */
export const uuidKey = (uuid: string): string => uuid.replaceAll('-', '').toLowerCase();
