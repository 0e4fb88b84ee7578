import type { Command } from 'commander';
import { addDemoCommand } from './demo.js';
import { addFoundingCommands } from './found.js';
import { addHomeCommand } from './home.js';
import { addMemberCommands } from './members.js';
import { addRequestCommand } from './request.js';
import { addSimulateCommand } from './simulate.js';

export function addCommunityCommands(program: Command): void {
  const community = program
    .command('community')
    .description('trade energy among the homes and cars behind one transformer');
  for (const add of [
    addSimulateCommand,
    addDemoCommand,
    addFoundingCommands,
    addMemberCommands,
    addHomeCommand,
    addRequestCommand,
  ])
    add(community);
}
