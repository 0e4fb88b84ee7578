#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { Refusal } from '../../chaincode/contract/core/refusal.js';
import { codeOf, InputError, messageOf } from '../runtime/errors.js';
import { requireNode, VERSION } from '../runtime/package.js';
import { addAlarmsCommand } from './commands/alarms.js';
import { addAuditCommands } from './commands/audit/index.js';
import { addBacktestCommand } from './commands/backtest.js';
import { addBackupCommands } from './commands/backup.js';
import { addBidsCommand } from './commands/bids.js';
import { addBspCommand } from './commands/bsp.js';
import { addChargerCommands } from './commands/charger/index.js';
import { addCommunityCommands } from './commands/community/index.js';
import { addDataCommands } from './commands/data.js';
import { addDemoCommand } from './commands/demo.js';
import { addDsoCommands } from './commands/dso.js';
import { addEdgeCommand } from './commands/edge.js';
import { addFabricCommands } from './commands/fabric.js';
import { addFleetCommand } from './commands/fleet.js';
import { addInitCommand } from './commands/init.js';
import { addLedgerCommands } from './commands/ledger.js';
import { addPrequalifyCommand } from './commands/prequalify.js';
import { addStatementsCommand } from './commands/statements.js';
import { addStatusCommand } from './commands/status.js';
import { addTokenCommands } from './commands/token.js';
import { addTsoSimCommand } from './commands/tso-sim.js';
import { addVerifyCommand } from './commands/verify.js';
import { EXIT, say } from './output.js';

const program = new Command('afrr')
  .description('An aFRR gateway for electric vehicles')
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

for (const addCommand of [
  addDemoCommand,
  addBacktestCommand,
  addDataCommands,
  addInitCommand,
  addChargerCommands,
  addBspCommand,
  addStatusCommand,
  addEdgeCommand,
  addBidsCommand,
  addPrequalifyCommand,
  addAlarmsCommand,
  addStatementsCommand,
  addTokenCommands,
  addBackupCommands,
  addTsoSimCommand,
  addFleetCommand,
  addDsoCommands,
  addCommunityCommands,
  addVerifyCommand,
  addAuditCommands,
  addLedgerCommands,
  addFabricCommands,
]) {
  addCommand(program);
}

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? process.exitCode : EXIT.failure));

try {
  requireNode(process.versions.node);
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  else {
    say(`afrr: ${messageOf(error)}`);
    if (process.env.AFRR_DEBUG) console.error(error);
    process.exitCode = error instanceof InputError || error instanceof Refusal ? EXIT.badInput : EXIT.failure;
  }
}
