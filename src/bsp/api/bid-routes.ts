import type { FastifyInstance } from 'fastify';
import type { Direction } from '../../../chaincode/rules/bid.js';
import type { Sizing } from '../planning/bid-size.js';
import type { PlacedBid } from '../tso/bids.js';
import type { ApiParts } from './parts.js';

export interface BidView
  extends Pick<PlacedBid, 'bidId' | 'revision' | 'ispStartMs' | 'direction' | 'state' | 'refusal'> {
  readonly sizeW: number;
  readonly rateBpPerMin: number | null;
  readonly priceCentsPerMWh: number | null;
  readonly why: string;
}

export interface BidsView {
  readonly bids: readonly BidView[];
  readonly sizings: readonly ({ readonly ispStartMs: number } & Record<Direction, Sizing>)[];
}

export function addBidRoutes(app: FastifyInstance, { balancer, rulebookAt, clock, secrets }: ApiParts): void {
  const { bids, bidder } = balancer;
  app.get(
    '/api/bids',
    async (): Promise<BidsView> => ({
      bids: bids.all().map(bidView),
      sizings: [...bidder.sizings].map(([ispStartMs, sizings]) => ({ ispStartMs, ...sizings })),
    }),
  );

  app.get('/api/bids/document', async (_request, reply) => {
    const createdMs = clock.nowMs();
    const standing = bids
      .all()
      .map((bid) => ({ ...bid, offer: bids.binding(bid.ispStartMs, bid.direction) }))
      .filter(({ ispStartMs, offer }) => offer !== null && ispStartMs + rulebookAt(ispStartMs).ispMs > createdMs);
    return reply
      .type('application/xml')
      .send(bids.documentOf(standing, { documentId: secrets(), revision: 1, createdMs }));
  });
}

function bidView({ bidId, revision, ispStartMs, direction, offer, state, refusal, sizing }: PlacedBid): BidView {
  const { sizeW = 0, rateBpPerMin = null, priceCentsPerMWh = null } = offer ?? {};
  return {
    bidId,
    revision,
    ispStartMs,
    direction,
    sizeW,
    rateBpPerMin,
    priceCentsPerMWh,
    state,
    refusal,
    why: sizing.why,
  };
}
