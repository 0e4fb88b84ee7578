import { expect, test } from 'vitest';
import { MemberList } from '../../src/bsp/pool/member-list.js';

test('members keep their order, leavers go, and a list that was given out stays as it was', () => {
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((id) => ({ id }));
  const list = new MemberList();
  list.add(a);
  list.add(b);
  const first = list.current();
  expect(list.current()).toBe(first);

  list.add(c);
  list.add(d);
  for (const leaver of [a, c, d]) list.remove(leaver);
  list.add(d);
  expect(list.current()).toEqual([b, d]);
  expect(first).toEqual([a, b]);
});
