import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { removeCommitListeners } from '../../src/ledger/fabric/commit-listeners.js';

const require = createRequire(import.meta.url);
const { Client } = require('fabric-common');
const { NetworkImpl } = require('fabric-network/lib/network.js');

test("a commit listener is removed although one peer's stream has broken, and the connection then closes", async () => {
  const channel = new Client('test').newChannel('afrr');
  const network = new NetworkImpl(
    { getOptions: () => ({ queryHandlerOptions: {} }), getIdentity: () => ({}) },
    channel,
  );
  const services = { broken: channel.newEventService('broken'), sound: channel.newEventService('sound') };
  network.eventServiceManager.getCommitEventService = ({ name }) => services[name];
  network.eventServiceManager.startEventService = async () => {};
  const [mine, others] = [() => {}, () => {}];
  for (const listener of [mine, others])
    await network.addCommitListener(listener, [{ name: 'broken' }, { name: 'sound' }], 'tx');
  services.broken._closeAllCallbacks(new Error('the peer has stopped'));
  expect(() => network.removeCommitListener(mine)).toThrow('eventListener not found');

  removeCommitListeners(network, mine);
  expect([[...network.commitListeners.keys()], services.sound._eventListenerRegistrations.size]).toEqual([[others], 1]);
  removeCommitListeners(network);
  expect(() => network._dispose()).not.toThrow();
});
