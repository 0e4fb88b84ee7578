import type { Command } from 'commander';
import { MAX_EDGE } from '../../bsp/ocpp/transactions.js';
import { dirOption, logFormatOption, logLevelOption, portNumber, wholeNumber } from '../options.js';
import { type ServeOptions, serve } from '../serve.js';

export function addEdgeCommand(program: Command): void {
  program
    .command('edge')
    .description('hold chargers\' sockets for a gateway that runs with "afrr bsp --edges"')
    .argument('<number>', `a number from 1 to ${MAX_EDGE} that no other edge of the pool has`, wholeNumber(1, MAX_EDGE))
    .addOption(dirOption())
    .option('--ocpp-host <address>', 'the address that chargers reach; 0.0.0.0 for every network')
    .option('--ocpp-port <n>', 'the port that chargers dial', portNumber)
    .option('--offset-ports', 'add its number less one to the OCPP ports, so that edges can share a machine')
    .addOption(logLevelOption('info'))
    .addOption(logFormatOption())
    .action((edge: number, options: ServeOptions & { ocppHost?: string; ocppPort?: number; offsetPorts?: boolean }) =>
      serve(options, async (deployment) => {
        const { runEdge } = await import('../../deployment/services.js');
        const { ocpp } = deployment.config.gateway;
        Object.assign(ocpp, { host: options.ocppHost ?? ocpp.host, port: options.ocppPort ?? ocpp.port });
        for (const listener of options.offsetPorts ? [ocpp, ocpp.tls] : [])
          if (listener?.port) listener.port += edge - 1;
        const { ocppUrl, ocppTlsUrl } = await runEdge(deployment, edge);
        deployment.host.logger.info({ edge, ocppUrl, ocppTlsUrl }, 'the edge serves');
      }),
    );
}
