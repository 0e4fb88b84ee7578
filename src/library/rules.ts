import { verificationRulesSchema } from '../../chaincode/rules/rulebook.js';
import { type IspResult, verifySeries as judge } from '../../chaincode/rules/series.js';
import type { JudgedSample } from '../../chaincode/rules/verifier.js';
import { parseSeries, type SeriesInput } from '../audit/series-file.js';

/** As `afrr verify`. `rules` may be a whole rulebook. */
export function verifySeries(series: SeriesInput): { samples: JudgedSample[]; isps: IspResult[] } {
  const rules = Object.entries(series.rules ?? {}).filter(([name]) => name in verificationRulesSchema.shape);
  return judge(parseSeries({ ...series, rules: Object.fromEntries(rules) }, 'series'));
}
