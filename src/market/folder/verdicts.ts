import type { Handlers, TO_BSP } from '../messages.js';
import { heldVersions, type Register, type SentBid, type Version, withVerdict } from './register.js';

export type DocumentHandlers = Handlers<Omit<typeof TO_BSP, 'setpoint'>>;

export interface Verdict {
  readonly bid: SentBid;
  readonly version: Version;
  readonly refusal: string | null;
}

/** The gateway hears first: a crash between the two steps then repeats a verdict, and loses none. */
export function passOn(verdicts: readonly Verdict[], handlers: DocumentHandlers, register: Register): void {
  const answered = verdicts.map(({ bid, version, refusal }) => {
    const after = withVerdict(bid, version, refusal);
    const { revision, startMs, endMs, direction, priceCentsPerMWh } = version;
    if (bid.product === 'energy') {
      const reference = { bidId: bid.ownId, revision, ispStartMs: startMs };
      handlers.acknowledgement({ ...reference, accepted: refusal === null, reason: refusal });
    } else if (bid.resultMs === undefined && heldVersions(after).every(({ sizeW }) => sizeW === 0)) {
      // An offer that is not in the auction gets no result, so this is the gateway's only word of it.
      handlers.capacityResults({
        results: [{ offerId: bid.ownId, startMs, endMs, direction, sizeW: 0, priceCentsPerMWh }],
      });
    }
    return after;
  });
  register.update(answered);
}
