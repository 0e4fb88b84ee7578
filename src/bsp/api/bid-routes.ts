import type { PlacedBid } from '../tso/bids.js';
import type { ApiParts } from './parts.js';
import { type BidsView, bidsSchema } from './schemas.js';
import type { Api } from './server.js';

export function addBidRoutes(api: Api, { balancer, rulebookAt, clock, secrets }: ApiParts): void {
  const { bids, bidder } = balancer;
  const get = { method: 'GET', roles: ['operator'] } as const;
  api.add(
    { ...get, path: '/api/bids', summary: "The last day's bids, and the grounds for their sizes", answer: bidsSchema },
    (): BidsView => ({
      bids: bids.all().map(bidView),
      sizings: [...bidder.sizings].map(([ispStartMs, sizings]) => ({ ispStartMs, ...sizings })),
    }),
  );

  api.add(
    {
      ...get,
      path: '/api/bids/document',
      summary: 'The standing bids as an ENTSO-E document',
      mediaType: 'application/xml',
    },
    () => {
      const createdMs = clock.nowMs();
      const standing = bids
        .all()
        .map((bid) => ({ ...bid, offer: bids.binding(bid.ispStartMs, bid.kind) }))
        .filter(({ ispStartMs, offer }) => offer !== null && ispStartMs + rulebookAt(ispStartMs).ispMs > createdMs);
      return bids.documentOf(standing, { documentId: secrets(), revision: 1, createdMs });
    },
  );
}

/** Without the salts, which would open the sealed price. */
function bidView({
  bidId,
  revision,
  ispStartMs,
  kind,
  direction,
  offer,
  state,
  refusal,
  sizing,
}: PlacedBid): BidsView['bids'][number] {
  const { sizeW = 0, rateBpPerMin = null, priceCentsPerMWh = null } = offer ?? {};
  return {
    bidId,
    revision,
    ispStartMs,
    kind,
    direction,
    sizeW,
    rateBpPerMin,
    priceCentsPerMWh,
    state,
    refusal,
    why: sizing.why,
  };
}
