import { gateClosesMs } from '../../../chaincode/rules/rulebook.js';
import { marketDayOf, writeEnergyBids } from '../../market/cim/market-bids.js';
import { uuidOf } from '../../market/cim/uuid.js';
import type { PlacedBid } from '../tso/bids.js';
import type { ApiDeps } from './route-deps.js';
import { type BidsView, bidsSchema } from './schemas.js';
import type { Api } from './server.js';

export function addBidRoutes(api: Api, { balancer, rulebookAt, settings, clock, secrets }: ApiDeps): void {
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
      summary: 'The standing bids whose gate is open, as an ENTSO-E document',
      mediaType: 'application/xml',
    },
    () => {
      const createdMs = clock.nowMs();
      const open = bids.all().flatMap(({ bidId, ispStartMs: startMs, kind }) => {
        const [offer, rulebook] = [bids.binding(startMs, kind), rulebookAt(startMs)];
        if (offer === null || createdMs >= gateClosesMs(rulebook, startMs)) return [];
        return { ...offer, seriesId: uuidOf(bidId), startMs, endMs: startMs + rulebook.ispMs };
      });
      const firstDay = marketDayOf(open[0]?.startMs ?? createdMs);
      return writeEnergyBids({
        documentId: uuidOf(secrets()),
        createdMs,
        eics: settings.bidding.eics,
        bids: open.filter(({ startMs }) => marketDayOf(startMs) === firstDay),
      });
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
