import type { IspRecords } from '../../chaincode/contract/6-querying/queries.js';
import type { LedgerSample } from '../../chaincode/contract/core/records.js';
import { DIRECTIONS } from '../../chaincode/rules/bid.js';
import { toKw, W_PER_KW } from '../../chaincode/rules/channel.js';
import { FREE_SHORT_S, WATCHED_S } from '../../chaincode/rules/channel-account.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { euros, kilowattHours, kilowatts } from '../report/format.js';

const RULE = `more than ${FREE_SHORT_S} of the last ${WATCHED_S} seconds`;

/** Why a sample in a channel is paid or penalised as it is. Nothing under the other kind of band. */
export function channelRemarks({ booking, state, setpointW, deltaW, tsoGap }: LedgerSample): string[] {
  if (booking === undefined) return [];
  const { paidW, penalisedW } = booking;
  const unpaidW = Math.abs(toKw(deltaW ?? 0) * W_PER_KW - paidW);
  const lateW = Math.abs(paidW) - Math.max(0, Math.sign(paidW) * toKw(setpointW) * W_PER_KW);
  const isShort = (state === 'below' || state === 'above') && !tsoGap;
  return [
    penalisedW !== 0 && `${kilowatts(Math.abs(penalisedW))} is penalised`,
    penalisedW === 0 && isShort && `not penalised, which takes a shortfall in ${RULE}`,
    lateW > 0 && `${kilowatts(lateW)} is paid from the account, for energy that came late`,
    unpaidW > 0 && `${kilowatts(unpaidW)} was not asked for, and is not paid`,
  ].filter((remark) => remark !== false);
}

/** What a channel adds to the reasons for an ISP's money. */
export function channelReasons({ energy }: IspRecords, { channel, failedPay }: Rulebook): string[] {
  if (channel === undefined || energy === null) return [];
  const { requestedUpWh, requestedDownWh, penalisedUpWh = 0, penalisedDownWh = 0, called = {} } = energy;
  const bids = DIRECTIONS.flatMap((direction) =>
    (called[direction] ?? []).map(([, centsPerMWh]) => `${euros(centsPerMWh)}/MWh ${direction}`),
  );
  return [
    `${kilowattHours(requestedUpWh)} up and ${kilowattHours(requestedDownWh)} down were requested.`,
    bids.length > 0 && `The price is the better of the marginal one and the bid's own: ${bids.join(' and ')}.`,
    penalisedUpWh + penalisedDownWh > 0
      ? `${kilowattHours(penalisedUpWh)} up and ${kilowattHours(penalisedDownWh)} down are penalised: the pool was short in ${RULE}.`
      : 'No energy is penalised.',
    failedPay !== 'nothing' && 'The verdict does not change the money under this rulebook; only the penalty does.',
  ].filter((reason) => reason !== false);
}
