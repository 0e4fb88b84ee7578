import { parentPort, workerData } from 'node:worker_threads';
import { runDay } from './day.js';

parentPort?.postMessage(await runDay(workerData.input, workerData.day, (share) => parentPort?.postMessage(share)));
