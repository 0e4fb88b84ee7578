import type { Command } from 'commander';
import { addSimulateCommand } from './simulate.js';

export function addCommunityCommands(program: Command): void {
  const community = program
    .command('community')
    .description('trade energy among the homes and cars behind one transformer');
  addSimulateCommand(community);
}
