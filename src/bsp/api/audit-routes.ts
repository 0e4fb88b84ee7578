import type { Readable } from 'node:stream';
import { z } from 'zod';
import { nameSchema } from '../../../chaincode/contract/core/name.js';
import { EVIDENCE_LEVELS, type LedgerRecord, RECORD_KINDS } from '../../../chaincode/contract/core/records.js';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { recordText } from '../../audit/attestation.js';
import { explainIsp } from '../../audit/explain.js';
import { ispsSoFar } from '../../audit/isp-summary.js';
import { findRecords, ispAt } from '../../audit/search.js';
import type { AuditResult } from '../../audit/verify/verify-ledger.js';
import { InputError } from '../../runtime/errors.js';
import {
  auditResultSchema,
  explanationSchema,
  ispsSchema,
  receiptSchema,
  recordsSchema,
  vehiclesSchema,
} from './ledger-schemas.js';
import type { ApiDeps } from './route-deps.js';
import { timeQuery } from './schemas.js';
import { type Api, HttpError } from './server.js';

/** Both run in a process of their own, since they would hold up control and take its memory. */
export interface AuditAccess {
  verify(options: { earlierHead?: string; resumes: boolean }): Promise<AuditResult>;
  /** Destroying the stream ends the work. */
  export(): Promise<Readable>;
}

export interface RecordsView {
  readonly records: readonly { readonly record: LedgerRecord; readonly text: string }[];
  readonly hasMore: boolean;
}

const MAX_RECORDS = 300;
const MAX_EXPORTS = 4;
const sampleQuery = z.strictObject({ bsp: nameSchema, tMs: timeQuery });

export function addAuditRoutes(api: Api, { ledger }: ApiDeps, audit: AuditAccess): void {
  const get = { method: 'GET', roles: ['auditor'] } as const;

  const period = z.strictObject({ fromMs: timeQuery, untilMs: timeQuery });
  api.add(
    {
      ...get,
      path: '/api/audit/isps',
      summary: "Every BSP's ISPs, for up to a week",
      query: period,
      answer: ispsSchema,
    },
    async ({ query }) => {
      if (query.untilMs - query.fromMs > 7 * DAY_MS) throw new InputError('query: ask for a week at most');
      return { isps: await ispsSoFar(ledger, query) };
    },
  );

  api.add(
    {
      ...get,
      path: '/api/audit/isp',
      summary: 'The verdict of the ISP at a time, sample by sample',
      query: sampleQuery,
      answer: explanationSchema,
    },
    async ({ query }) => explainIsp(ledger, query.bsp, await ispAt(ledger, query.tMs)),
  );

  api.add(
    {
      ...get,
      path: '/api/audit/vehicles',
      summary: "Each vehicle's part in one sample",
      query: sampleQuery,
      answer: vehiclesSchema,
    },
    async ({ query }) => ({
      assets: await ledger.query('getAssetDeltas', query),
    }),
  );

  const search = z.strictObject({
    tMs: timeQuery,
    party: nameSchema.optional(),
    kind: z.enum(RECORD_KINDS).optional(),
    evidence: z.enum(EVIDENCE_LEVELS).optional(),
  });
  api.add(
    {
      ...get,
      path: '/api/audit/records',
      summary: 'The first 300 records of the ISP at a time',
      query: search,
      answer: recordsSchema,
    },
    async ({ query }): Promise<RecordsView> => {
      const records: RecordsView['records'][number][] = [];
      for await (const record of findRecords(ledger, {
        ...query,
        ...(await ispAt(ledger, query.tMs)),
        kinds: query.kind && [query.kind],
      })) {
        if (records.length === MAX_RECORDS) return { records, hasMore: true };
        records.push({ record, text: recordText(record) });
      }
      return { records, hasMore: false };
    },
  );

  const receipt = z.strictObject({ party: nameSchema, id: nameSchema });
  api.add(
    {
      ...get,
      path: '/api/audit/transaction',
      summary: "The transaction behind an entry of a record's logs",
      query: receipt,
      answer: receiptSchema,
    },
    async ({ query }) => {
      const found = await ledger.query('getReceipt', query);
      if (found === null) throw new HttpError(404, 'there is no such submission');
      return found;
    },
  );

  let isVerifying = false;
  const earlier = z.strictObject({
    head: z
      .string()
      .regex(/^[0-9a-f]{64}$/, 'must be 64 hex digits')
      .optional(),
    resume: z.stringbool().default(false).describe('Go on from the last check that had this too'),
  });
  api.add(
    {
      ...get,
      path: '/api/audit/verify',
      summary: 'Check and replay the ledger',
      query: earlier,
      answer: auditResultSchema,
    },
    ({ query }) => {
      if (isVerifying) throw new HttpError(409, 'a check is running already');
      isVerifying = true;
      return audit.verify({ earlierHead: query.head, resumes: query.resume }).finally(() => {
        isVerifying = false;
      });
    },
  );

  let exports = 0;
  api.add(
    {
      ...get,
      path: '/api/audit/export',
      summary: 'The whole ledger, to be verified elsewhere',
      mediaType: 'application/jsonl',
    },
    async ({ reply }) => {
      if (exports >= MAX_EXPORTS) throw new HttpError(409, `${MAX_EXPORTS} exports are running already`);
      exports += 1;
      const over = new Promise((resolve) => reply.raw.once('close', resolve)).then(() => {
        exports -= 1;
      });
      const lines = await audit.export();
      // The client may have left while the process started.
      void over.then(() => lines.destroy());
      return lines;
    },
  );
}
