import { type ChildProcess, fork } from 'node:child_process';
import { PassThrough, type Readable } from 'node:stream';
import type { AuditResult } from '../audit/verify/verify-ledger.js';
import type { AuditAccess } from '../bsp/api/audit-routes.js';
import { LedgerUnreachable } from '../ledger/ledger.js';
import { InputError } from '../runtime/errors.js';
import { packagePath } from '../runtime/package.js';
import type { AuditReply, AuditTask } from './audit-process.js';
import { paths } from './config.js';

const FAULTS = { unreachable: LedgerUnreachable, refused: InputError, failed: Error };

/** Starts a process for each check or export of the folder's ledger. */
export class AuditProcesses implements AuditAccess {
  private readonly children = new Set<ChildProcess>();

  constructor(private readonly dir: string) {}

  async verify({ earlierHead, resumes }: Parameters<AuditAccess['verify']>[0]): Promise<AuditResult> {
    const { dir } = this;
    const child = this.start({
      type: 'verify',
      dir,
      earlierHead,
      statePath: resumes ? paths.verified(dir) : undefined,
    });
    child.stdout?.resume();
    return (await replyOf(child, 'verified')).result;
  }

  async export(): Promise<Readable> {
    const child = this.start({ type: 'export', dir: this.dir });
    const lines = new PassThrough();
    child.stdout?.pipe(lines, { end: false });
    await replyOf(child, 'exporting');
    // A download that breaks off tells the client more than one that ends early.
    child.once('close', (code) => (code === 0 ? lines.end() : lines.destroy(new Error('the export failed'))));
    return lines.once('close', () => {
      child.kill('SIGKILL');
      child.stdout?.destroy();
    });
  }

  stop(): void {
    for (const child of this.children) child.kill('SIGKILL');
  }

  private start(task: AuditTask): ChildProcess {
    const script = packagePath('dist/src/deployment/audit-process.js');
    const child = fork(script, { execArgv: [], stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    this.children.add(child.once('close', () => this.children.delete(child)));
    child.send(task);
    return child;
  }
}

function replyOf<Type extends AuditReply['type']>(
  child: ChildProcess,
  type: Type,
): Promise<AuditReply & { type: Type }> {
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.once('close', (code, signal) => reject(new Error(`the audit's process ended with ${signal ?? code}`)));
    child.on('message', (reply: AuditReply) => {
      if (reply.type === type) resolve(reply as AuditReply & { type: Type });
      else if ('message' in reply) reject(new FAULTS[reply.type](reply.message));
    });
  });
}
