import { parentPort, workerData } from 'node:worker_threads';
import { verifyLedger } from '../audit/verify/verify-ledger.js';
import { openSource } from './party.js';

const { dir, earlierHead } = workerData as { dir: string; earlierHead?: string };
parentPort?.postMessage(await verifyLedger(await openSource(dir, 'bsp'), { earlierHead }));
