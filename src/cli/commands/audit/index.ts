import type { Command } from 'commander';
import { limitHeapGrowth } from '../../../runtime/heap.js';
import { addCommunityAuditCommands } from './community.js';
import { addExplainCommand } from './explain.js';
import { addFollowCommands } from './follow.js';
import { addListCommands } from './list.js';
import { addReconcileCommand } from './reconcile.js';
import { addReportCommand } from './report.js';
import { addVerifyAndExportCommands } from './verify.js';

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('query and check the ledger').hook('preAction', limitHeapGrowth);
  addListCommands(audit);
  addFollowCommands(audit);
  addExplainCommand(audit);
  addReportCommand(audit);
  addReconcileCommand(audit);
  addCommunityAuditCommands(audit);
  addVerifyAndExportCommands(audit);
}
