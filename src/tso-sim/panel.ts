import { z } from 'zod';
import { DIRECTIONS } from '../../chaincode/rules/bid.js';
import { HOUR_MS, powerSchema } from '../../chaincode/rules/units.js';
import { type ChartSample, chartSampleSchema } from '../report/chart-sample.js';
import type { Database } from '../runtime/database.js';
import { Documents, timeKey } from '../runtime/documents.js';
import { PATTERNS } from './signals.js';

/** `given` is the signal that the simulator was started with. */
export const choiceSchema = z.union([
  z.strictObject({ signal: z.enum(['given', ...PATTERNS]) }),
  z.strictObject({ signal: z.literal('manual'), setpointW: powerSchema }),
]);
export type Choice = z.output<typeof choiceSchema>;

const bidSchema = z.object({
  ispStartMs: z.number(),
  direction: z.enum(DIRECTIONS),
  sizeW: z.number(),
  rateBpPerMin: z.number(),
  priceCentsPerMWh: z.number(),
  priority: z.number().optional().describe('2 for a second bid in its ISP and direction'),
});
export type PanelBid = z.output<typeof bidSchema>;

export const panelSchema = z.object({
  choice: choiceSchema,
  ispMs: z.number(),
  bids: z.array(bidSchema).readonly().describe('The accepted bids from the present ISP on'),
  samples: z.array(chartSampleSchema).describe('As the BSP answered'),
});
export type PanelView = z.output<typeof panelSchema>;

const KEY = 'latest';

/** The simulator's controls and dials. They lie in its database, so that another process can work them. */
export class Panel {
  private readonly choices: Documents<Choice>;
  private readonly books: Documents<Pick<PanelView, 'ispMs' | 'bids'>>;
  private readonly samples: Documents<ChartSample>;

  constructor(private readonly database: Database) {
    this.choices = new Documents(database, 'panel-choice');
    this.books = new Documents(database, 'panel-bids');
    this.samples = new Documents(database, 'panel-samples');
  }

  choice(): Choice {
    return this.choices.get(KEY) ?? { signal: 'given' };
  }

  choose(choice: Choice): void {
    this.choices.put(KEY, choice);
  }

  show(sample: ChartSample, ispMs: number, bids: readonly PanelBid[]): void {
    this.database.eventually(() => {
      this.samples.put(timeKey(sample[0]), sample);
      this.samples.deleteBefore(timeKey(sample[0] - HOUR_MS));
      this.books.put(KEY, { ispMs, bids });
    });
  }

  view(): PanelView {
    return { choice: this.choice(), ispMs: 0, bids: [], ...this.books.get(KEY), samples: this.samples.all() };
  }
}
