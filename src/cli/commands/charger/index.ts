import type { Command } from 'commander';
import { addImportCommand } from './import.js';
import { addInspectCommands } from './inspect.js';
import { addRegisterCommands } from './register.js';
import { addSetCommand } from './set.js';
import { addSimulateCommand } from './simulate.js';
import { addStartStopCommands } from './start-stop.js';
import { addTestCommand } from './test.js';
import { addTraceCommand } from './trace.js';

export function addChargerCommands(program: Command): void {
  const charger = program.command('charger').description('register, inspect, operate and test chargers');
  for (const addCommands of [
    addRegisterCommands,
    addSetCommand,
    addImportCommand,
    addInspectCommands,
    addTraceCommand,
    addStartStopCommands,
    addTestCommand,
    addSimulateCommand,
  ])
    addCommands(charger);
}
