// The floor: ocpp-rpc, acknowledging and no more. It prints its port, and sends as many profiles as each line of input says.
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import { type RPCClient, RPCServer } from 'ocpp-rpc';

const clients = new Map<string | undefined, RPCClient>();
const server = new RPCServer({ protocols: ['ocpp1.6'], pingIntervalMs: 0 });
server.on('client', (client: RPCClient) => {
  clients.set(client.identity, client);
  client.handle(async () => ({}));
});
const listening = await server.listen(0, '127.0.0.1');
console.log((listening.address() as AddressInfo).port);

for await (const line of createInterface({ input: process.stdin })) {
  for (const client of [...clients.values()].slice(0, Number(line))) {
    const now = new Date().toISOString();
    const chargingSchedule = {
      startSchedule: now,
      duration: 7_200,
      chargingRateUnit: 'A',
      chargingSchedulePeriod: [{ startPeriod: 0, limit: 6 }],
    };
    const head = {
      chargingProfileId: 1,
      transactionId: 1,
      stackLevel: 0,
      chargingProfilePurpose: 'TxProfile',
      chargingProfileKind: 'Absolute',
    };
    client
      .call('SetChargingProfile', { connectorId: 1, csChargingProfiles: { ...head, validTo: now, chargingSchedule } })
      .catch(() => undefined);
  }
}
process.exit();
