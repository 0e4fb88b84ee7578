import type { Api } from '../../bsp/api/server.js';
import type { Clock } from '../../runtime/clock.js';
import type { MarketReader } from '../market-ledger.js';
import { boardOf, boardSchema } from './board.js';

export const PAGE_NAME = 'community';

export function addBoardRoute(api: Api, ledger: MarketReader, clock: Clock): void {
  api.add(
    {
      method: 'GET',
      path: '/api/community',
      roles: ['operator', 'auditor'],
      summary: "The neighbourhood market: its last day's rounds, the last book, and every account",
      answer: boardSchema,
    },
    () => boardOf(ledger, clock.nowMs()),
  );
}
