import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { CONSENSUS_KINDS, type Consensus, PORT_COUNT } from '../../../fabric-network/layout.js';
import { cacheDir, DEFAULT_VERSION, findPrograms } from '../../../fabric-network/programs.js';
import { InputError } from '../../runtime/errors.js';
import { fileError, readTextFile } from '../../runtime/files.js';
import { type CommonOptions, dirOption, jsonOption, matching, wholeNumber } from '../options.js';
import { EXIT, printResult, say, table } from '../output.js';

export function addFabricCommands(program: Command): void {
  const fabric = program.command('fabric').description('run the ledger on Hyperledger Fabric');

  fabric
    .command('install')
    .description("put Fabric's programs in the cache, from its official release")
    .option(
      '--release <version>',
      'the Fabric version',
      matching(/^\d+\.\d+\.\d+$/, 'a version such as 2.5.16'),
      DEFAULT_VERSION,
    )
    .option('--from <source>', "a release archive's path or URL, or the URL of a mirror")
    .option('--sha256 <hex>', 'refuse an archive with another hash', matching(/^[0-9a-f]{64}$/i, '64 hex digits'))
    .addOption(jsonOption())
    .action(install);

  fabric
    .command('up')
    .description('start a local network of five organisations, and deploy or upgrade the chaincode')
    .addOption(dirOption())
    .addOption(
      new Option('--consensus <kind>', 'three Raft orderers (the default) or four SmartBFT ones').choices(
        CONSENSUS_KINDS,
      ),
    )
    .option(
      '--base-port <n>',
      `the first of ${PORT_COUNT} ports; 7050 by default`,
      wholeNumber(1_024, 65_536 - PORT_COUNT),
    )
    .addOption(jsonOption())
    .action(async (options: CommonOptions & { consensus?: Consensus; basePort?: number }) => {
      const { networkUp } = await import('../../../fabric-network/network.js');
      const { dir, json } = options;
      const network = await networkUp({
        ...options,
        programs: await findPrograms(process.env),
        detached: true,
        onStep: say,
      });
      printResult(json, network, () =>
        [
          `The network is up, with chaincode ${network.chaincode.version} (sequence ${network.chaincode.sequence}).`,
          `Connection profiles and wallets are in ${join(dir, 'fabric/clients')}.`,
          `On a new network, go on with: afrr init --ledger fabric --dir ${dir}`,
        ].join('\n'),
      );
    });

  fabric
    .command('status')
    .description("show the local network's processes; exit 1 unless all is well")
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(showStatus);

  fabric
    .command('down')
    .description('stop the local network, and keep its data')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async ({ dir, json }: CommonOptions) => {
      const { networkDown } = await import('../../../fabric-network/network.js');
      const stopped = await networkDown(dir);
      printResult(
        json,
        { stopped },
        () => `Stopped ${stopped.length} processes. The ledger stays in ${join(dir, 'fabric')}.`,
      );
    });

  fabric
    .command('package')
    .description("package the chaincode for a consortium's own peers")
    .requiredOption('--out <dir>', 'a new or empty folder')
    .option(
      '--tso-msp <id>',
      "the MSP id of the TSO's organisation",
      matching(/^[\w.-]{1,249}$/, 'an MSP id'),
      'TsoMSP',
    )
    .option(
      '--address <host:port>',
      'where the peer finds the chaincode service',
      matching(/^\S+:\d+$/, 'HOST:PORT'),
      'localhost:9999',
    )
    .option('--tls-ca <file>', "the certificate that the service's TLS certificate is signed with; no TLS without it")
    .addOption(jsonOption())
    .action(writePackages);
}

async function install(options: { release: string; from?: string; sha256?: string; json?: boolean }): Promise<void> {
  const { archiveLocation, installPrograms } = await import('../../../fabric-network/install.js');
  say(`Fetching ${archiveLocation(options.release, options.from)}`);
  let nextBytes = 0;
  const onProgress = (bytes: number, totalBytes: number | null): void => {
    if (bytes < nextBytes && bytes !== totalBytes) return;
    nextBytes = bytes + (totalBytes ?? 1e8) / 10;
    say(`  ${(bytes / 1e6).toFixed(1)} MB${totalBytes ? ` of ${(totalBytes / 1e6).toFixed(1)}` : ''}`);
  };
  const installed = await installPrograms({
    ...options,
    version: options.release,
    cacheDir: cacheDir(process.env),
    onProgress,
  });
  printResult(
    options.json,
    installed,
    () => `Fabric ${installed.version} is in ${installed.dir}.\nSHA-256 of the archive: ${installed.sha256}`,
  );
}

async function showStatus({ dir, json }: CommonOptions): Promise<void> {
  const { networkStatus } = await import('../../../fabric-network/status.js');
  const status = await networkStatus(dir, await findPrograms(process.env));
  const { ok, consensus, chaincode, nodes } = status;
  const rows = nodes.map(({ name, ports, pid, blocks }) => [
    name,
    pid === null ? 'stopped' : 'running',
    ports.join(', '),
    `${pid ?? ''}`,
    `${blocks ?? ''}`,
  ]);
  printResult(json, status, () =>
    [
      table([['node', 'state', 'ports', 'pid', 'blocks'], ...rows], 3),
      `Consensus ${consensus}${chaincode ? `; chaincode ${chaincode.version}, sequence ${chaincode.sequence}` : ''}.`,
      ...(ok
        ? []
        : [`"afrr fabric up --dir ${dir}" starts what is stopped. The logs are in ${join(dir, 'fabric/logs')}.`]),
    ].join('\n'),
  );
  if (!ok) process.exitCode = EXIT.atFault;
}

async function writePackages(options: {
  out: string;
  tsoMsp: string;
  address: string;
  tlsCa?: string;
  json?: boolean;
}): Promise<void> {
  const { chaincodeProject, labelOf, nodePackage, packageIdOf, servicePackage, writeFiles } = await import(
    '../../../fabric-network/chaincode-package.js'
  );
  const { out, address, tlsCa } = options;
  const project = chaincodeProject(options.tsoMsp);
  const label = labelOf(project);
  const root_cert = tlsCa === undefined ? undefined : readTextFile(tlsCa, 65_536);
  if (root_cert?.includes('-----BEGIN CERTIFICATE-----') === false)
    throw new InputError(`${tlsCa}: not a PEM certificate`);
  const archives = {
    node: nodePackage(project),
    service: servicePackage(label, { address, tls_required: root_cert !== undefined, root_cert }),
  };
  const packages = Object.entries(archives).map(([kind, archive]) => ({
    file: join(out, `afrr-${kind}.tar.gz`),
    archive,
  }));
  try {
    mkdirSync(out, { recursive: true });
    if (readdirSync(out).length > 0) throw new Error('the folder is not empty');
    for (const { file, archive } of packages) writeFileSync(file, archive);
    writeFiles(join(out, 'service'), project);
  } catch (error) {
    throw fileError(out, error);
  }
  const written = packages.map(({ file, archive }) => ({ file, packageId: packageIdOf(label, archive) }));
  printResult(options.json, { label, packages: written, serviceDir: join(out, 'service') }, () =>
    [
      table(
        written.map(({ file, packageId }) => [file, packageId]),
        2,
      ),
      `The service's own code is in ${join(out, 'service')}.`,
    ].join('\n'),
  );
}
