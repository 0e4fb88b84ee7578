import type { Command } from 'commander';
import { InputError } from '../../runtime/errors.js';
import { frameTrace, traceOption } from '../frame-trace.js';
import { dirOption, logFormatOption, logLevelOption, portNumber } from '../options.js';
import { say } from '../output.js';
import { type ServeOptions, serve } from '../serve.js';

interface BspOptions extends ServeOptions {
  readonly ocppHost?: string;
  readonly ocppPort?: number;
  readonly httpPort?: number;
  readonly mqttPort?: number;
  readonly iec104Port?: number;
  readonly iec104Trace?: boolean;
  readonly edges?: boolean;
}

export function addBspCommand(program: Command): void {
  program
    .command('bsp')
    .description('run the gateway')
    .addOption(dirOption())
    .option('--ocpp-host <address>', 'the address that chargers reach; 0.0.0.0 for every network')
    .option('--ocpp-port <n>', 'the port that chargers dial', portNumber)
    .option('--http-port <n>', 'the port of the console and the API', portNumber)
    .option('--mqtt-port <n>', 'the port of the embedded MQTT broker', portNumber)
    .option('--iec104-port <n>', 'the port that the TSO dials for IEC 104', portNumber)
    .addOption(traceOption())
    .option('--edges', 'take no chargers itself: they dial "afrr edge" processes')
    .addOption(logLevelOption('info'))
    .addOption(logFormatOption())
    .action((options: BspOptions) =>
      serve(options, async (deployment, fail) => {
        const { runGateway } = await import('../../deployment/services.js');
        const { gateway, mqtt, tsoLink } = deployment.config;
        gateway.ocpp.host = options.ocppHost ?? gateway.ocpp.host;
        gateway.ocpp.port = options.ocppPort ?? gateway.ocpp.port;
        gateway.http.port = options.httpPort ?? gateway.http.port;
        gateway.remoteEdges ||= options.edges ?? false;
        mqtt.port = options.mqttPort ?? mqtt.port;
        if (options.iec104Port !== undefined) {
          if (tsoLink.iec104?.dial.length !== 0)
            throw new InputError(
              '--iec104-port needs a gateway that listens for IEC 104: "tsoLink.iec104" without "dial" in config.json, as "afrr init --tso-link iec104" makes it',
            );
          tsoLink.iec104.port = options.iec104Port;
        }
        const { gatewayMemberOf } = await import('../../community/folder.js');
        const extension = await gatewayMemberOf(deployment);
        const { ocppUrl, ocppTlsUrl, httpUrl, httpsUrl, brokerUrl, iec104Url, deposed } = await runGateway({
          ...deployment,
          extension,
          trace: frameTrace(options, deployment),
        });
        void deposed.then(fail);
        deployment.host.logger.info(
          { ocppUrl, ocppTlsUrl, httpUrl, httpsUrl, brokerUrl, iec104Url },
          'the gateway serves',
        );
        if (options.logFormat === 'text')
          say(`The console is at ${httpsUrl ?? httpUrl}. "afrr status" shows the pool, and Ctrl-C stops the gateway.`);
      }),
    );
}
