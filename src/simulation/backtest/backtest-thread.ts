import { parentPort, workerData } from 'node:worker_threads';
import { runBacktest } from './backtest.js';

parentPort?.postMessage(await runBacktest(workerData, (share) => parentPort?.postMessage(share)));
