import type { Command } from 'commander';
import type { BidsView } from '../../bsp/api/schemas.js';
import { BID_KINDS } from '../../bsp/tso/bid-kinds.js';
import { withGateway } from '../../deployment/gateway-client.js';
import { dateAndTime, kilowatts } from '../../report/format.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { print, printResult } from '../output.js';

const SHOWN_ISPS = 4;

export function addBidsCommand(program: Command): void {
  program
    .command('bids')
    .description("show the running gateway's latest bids, and why each has its size")
    .addOption(dirOption())
    .option('--cim', 'print the bids whose gate is open as an ENTSO-E ReserveBid document')
    .addOption(jsonOption().conflicts('cim'))
    .action(({ dir, cim, json }: CommonOptions & { cim?: boolean }) =>
      withGateway(dir, async (ask) => {
        if (cim) return print((await ask<string>('/api/bids/document')).trimEnd());
        const view = await ask<BidsView>('/api/bids');
        printResult(json, view, () => bidsText(view));
      }),
    );
}

function bidsText({ bids, sizings }: BidsView): string {
  if (sizings.length === 0) return 'No bid has been sized yet: the gateway bids only while it hears the TSO.';
  const lines = sizings.slice(-SHOWN_ISPS).flatMap((sizing) =>
    BID_KINDS.filter((kind) => sizing[kind]).map((kind) => {
      const bid = bids.find((other) => other.ispStartMs === sizing.ispStartMs && other.kind === kind);
      const state = bid?.sizeW ? `${kilowatts(bid.sizeW)}, ${bid.refusal ?? bid.state}` : 'no bid';
      return `${dateAndTime(sizing.ispStartMs)} ${kind}: ${state}\n  ${(bid ?? sizing[kind])?.why}`;
    }),
  );
  return lines.join('\n');
}
