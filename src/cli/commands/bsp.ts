import type { Command } from 'commander';
import { dirOption, logLevelOption, portNumber } from '../options.js';
import { type ServeOptions, serve } from '../serve.js';

interface BspOptions extends ServeOptions {
  readonly ocppHost?: string;
  readonly ocppPort?: number;
  readonly httpPort?: number;
  readonly mqttPort?: number;
}

export function addBspCommand(program: Command): void {
  program
    .command('bsp')
    .description('run the gateway')
    .addOption(dirOption())
    .option('--ocpp-host <address>', 'the address that chargers reach; 0.0.0.0 for every network')
    .option('--ocpp-port <n>', 'for chargers', portNumber)
    .option('--http-port <n>', 'for the API', portNumber)
    .option('--mqtt-port <n>', 'of the embedded broker', portNumber)
    .addOption(logLevelOption('info'))
    .action((options: BspOptions) =>
      serve(options, async (deployment) => {
        const { runGateway } = await import('../../deployment/services.js');
        const { gateway, mqtt } = deployment.config;
        gateway.ocpp.host = options.ocppHost ?? gateway.ocpp.host;
        gateway.ocpp.port = options.ocppPort ?? gateway.ocpp.port;
        gateway.http.port = options.httpPort ?? gateway.http.port;
        mqtt.port = options.mqttPort ?? mqtt.port;
        const { ocppUrl, ocppTlsUrl, httpUrl, brokerUrl } = await runGateway(deployment);
        deployment.host.logger.info({ ocppUrl, ocppTlsUrl, httpUrl, brokerUrl }, 'the gateway serves');
      }),
    );
}
