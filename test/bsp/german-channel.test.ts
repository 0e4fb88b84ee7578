import { describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { targetInChannel } from '../../src/bsp/control/channel-target.js';
import { SetpointFollower } from '../../src/bsp/tso/setpoint-follower.js';
import { nextSetpointW } from '../../src/tso-sim/dispatch.js';
import { openTsoStore } from '../../src/tso-sim/store.js';
import { quiet } from '../helpers/basics.js';

const GERMAN = RULEBOOKS['de-2021'];

/** Bids of 2 MW upward in the first ISP and of 1 MW in the second. */
function followerUnder(rulebook) {
  const boundW = (ispStartMs, direction) => (direction === 'up' ? ([2e6, 1e6][ispStartMs / 900_000] ?? 0) : 0);
  const called = (ispStartMs, setpointW) => {
    const sizeW = boundW(ispStartMs, setpointW > 0 ? 'up' : 'down');
    if (setpointW === 0) return [];
    return Math.abs(setpointW) > sizeW ? null : [{ sizeW, rateBpPerMin: 2_000 }];
  };
  const follower = new SetpointFollower(openTsoStore(''), { boundW, called }, 20_000, quiet);
  return Object.assign(follower, {
    send: (s, setpointW) => follower.receive({ tMs: s * 1_000, setpointW }, rulebook, s * 1_000),
    mostAt: (s, setpointW = 9e6) => follower.coveredW(setpointW, s * 1_000, rulebook),
  });
}

describe('a setpoint that is in force when a smaller bid begins', () => {
  test('may ramp out under the old one for 300 s', () => {
    const follower = followerUnder(GERMAN);
    follower.send(896, 2e6);
    expect([follower.mostAt(900), follower.mostAt(900, -9e6)]).toEqual([2e6, 0]);
    follower.send(900, 1.8e6);
    follower.send(904, 2.1e6);
    follower.send(1_196, 1.5e6);
    expect([follower.setpointW, follower.mostAt(1_199), follower.mostAt(1_200)]).toEqual([1.5e6, 2e6, 1e6]);
    follower.send(1_200, 1.4e6);
    expect([follower.setpointW, follower.refused.uncovered]).toEqual([1.5e6, 2]);
  });

  test('has ramped out once it is 0', () => {
    const follower = followerUnder(GERMAN);
    follower.send(896, 2e6);
    follower.send(900, 0);
    follower.send(904, 1e6);
    expect(follower.mostAt(908)).toBe(1e6);
  });

  test('may not under the other kind of band', () => {
    const follower = followerUnder(RULEBOOKS['nl-2026']);
    follower.send(896, 2e6);
    expect(follower.mostAt(900)).toBe(1e6);
  });
});

test('the pool is aimed at making up what came late, within the channel', () => {
  const follower = followerUnder(GERMAN);
  const targetAfter = (fromS, untilS, setpointW, deltaW) => {
    for (let s = fromS; s < untilS; s += 4) {
      follower.sample({ tMs: s * 1_000, poolW: deltaW, referenceW: 0, joinedW: 0, mayBeP0: true }, GERMAN);
      follower.send(s, setpointW);
    }
    return targetInChannel(follower.next(GERMAN), follower.owedKws, 20_000);
  };
  expect(targetAfter(0, 24, 1e6, 0)).toEqual({ deltaW: 1e6, deadbandW: 150_000 });
  expect(targetAfter(24, 400, 1e6, 1e6)).toEqual({ deltaW: 1e6, deadbandW: 20_000 });
  expect(follower.owedKws).toEqual([24_000, 0]);
  expect(targetAfter(400, 408, 0, 0).deltaW).toBe(400_000);
  expect(targetAfter(408, 440, 0, 1e6).deltaW).toBe(0);
});

test.each([1, -1])('a small setpoint is aimed past, so that no error left alone is a shortfall (%i)', (sign) => {
  const edgeW = sign * 100_000;
  const next = { setpointW: edgeW, lowerW: edgeW, upperW: edgeW, toleranceW: 5_000, channelKw: [] };
  expect(targetInChannel(next, [0, 0], 20_000).deltaW).toBe(sign * 115_000);
});

test('the simulator steps to what is wanted, within the bid', () => {
  const termsAt = (_ms, direction) => ({ sizeW: direction === 'up' ? 2e6 : 1e6, rateBpPerMin: 2_000 });
  const after = (previousW, wantedW) => nextSetpointW(previousW, wantedW, 896_000, GERMAN, termsAt);
  expect([after(0, 9e6), after(2e6, -9e6), after(-1e6, 5e5), after(2e6, 0)]).toEqual([2e6, -1e6, 5e5, 0]);
});
