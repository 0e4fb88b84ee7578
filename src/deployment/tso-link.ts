import { portOf } from '../iec104/endpoint.js';
import type { Iec104Settings } from '../market/iec104/settings.js';
import { startRecorder, type TsoRecorder } from '../recorder/recorder.js';
import { openRecorderStore } from '../recorder/store.js';
import { InputError } from '../runtime/errors.js';
import { localUrl } from '../runtime/listen.js';
import type { Host, Teardown } from '../runtime/service.js';
import { type CertificateFiles, firstNameIn } from '../runtime/tls.js';
import { type Config, paths } from './config.js';
import { openLedger } from './party.js';

/** Null where the TSO keeps its own log. */
export async function runRecorder(
  dir: string,
  config: Config,
  host: Host,
  teardown: Teardown,
  isBspBehind: () => boolean,
): Promise<TsoRecorder | null> {
  const { bsp, gateway, tsoLink } = config;
  if (tsoLink.recorder === null) return null;
  const ledger = await openLedger(dir, config, 'recorder');
  teardown.add(() => ledger.close());
  const database = openRecorderStore(paths.recorderStore(dir));
  teardown.add(() => database.close());
  const recorder = await startRecorder({
    ...host,
    bsp,
    dir,
    settings: tsoLink.recorder,
    zone: gateway.planning.zone,
    holdMs: 1_000 * gateway.silenceHoldS,
    database,
    ledger,
    isBspBehind,
  });
  teardown.add(() => recorder.stop());
  return recorder;
}

/**
 * The gateway's IEC 104 settings as its TSO would have them: whoever listens there dials here. `listeningUrl` is where
 * the gateway last listened.
 */
export function asTheTso(
  gateway: Iec104Settings,
  listeningUrl?: string | null,
  own?: CertificateFiles,
): Iec104Settings {
  if (gateway.tls && !own)
    throw new InputError('the IEC 104 link has TLS, so the simulator needs a certificate: give --cert and --key');
  if (!gateway.tls && own) throw new InputError('--cert and --key need tsoLink.iec104.tls in config.json');
  const tls =
    gateway.tls && own ? { ...own, caFile: gateway.tls.caFile, peerName: firstNameIn(gateway.tls.certFile) } : null;
  const [dialled] = gateway.dial;
  if (dialled) return { ...gateway, ...dialled, tls, allowedAddresses: null, dial: [] };
  const { hostname, port } = new URL(listeningUrl ?? localUrl('tcp', { host: gateway.host, port: portOf(gateway) }));
  return { ...gateway, tls, dial: [{ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port) }] };
}
