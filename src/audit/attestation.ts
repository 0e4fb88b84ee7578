import type { HeardSetpoint } from '../../chaincode/contract/2-logging/setpoints.js';
import type { LedgerRecord } from '../../chaincode/contract/core/records.js';
import type { LedgerReader } from '../ledger/ledger.js';
import { kilowatts } from '../report/format.js';
import { describe } from './describe.js';

export const NOT_ATTESTED =
  "Not attested by the TSO. It is not on this ledger: setpoints, bids and prices are as the BSP's own recorder logged them.";

/** Of a record, or of what was made from records. */
export const isUnattested = (item: object): boolean => 'isTsoAttested' in item && item.isTsoAttested === false;

/** For what is said of a whole ledger, in the field that its records have. */
export async function attestationOf(ledger: LedgerReader): Promise<{ isTsoAttested?: false }> {
  const parties = await ledger.query('listParties', {});
  return parties.some(({ role }) => role === 'recorder') ? { isTsoAttested: false } : {};
}

/** What a record says, with what a recorder has added to it. */
export function recordText(record: LedgerRecord, zone?: string): string {
  if (!isUnattested(record)) return describe(record, zone);
  const { receivedW } = record as Partial<HeardSetpoint>;
  const isUnanswered = record.kind === 'bid' && record.revisions.some(({ tso }) => tso && 'isUnanswered' in tso);
  return [
    describe(record, zone),
    receivedW !== undefined && `clamped to the bids from ${kilowatts(receivedW)}`,
    isUnanswered && 'never acknowledged',
    'not attested by the TSO',
  ]
    .filter(Boolean)
    .join('; ');
}
