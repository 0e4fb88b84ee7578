import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileError } from '../../runtime/files.js';

const EXTENSION = '.xml';

/**
 * The folder that the BSP's own transport empties. A document is drafted beside it and then renamed, so that nobody
 * sees a part of one, and so that after a crash a draft that is still there has certainly not left.
 */
export class OutboxFolder {
  private readonly draftsPath: string;

  constructor(private readonly path: string) {
    this.draftsPath = join(path, '.drafts');
    this.attempt(() => mkdirSync(this.draftsPath, { recursive: true }));
  }

  draft(name: string, xml: string): void {
    this.attempt(() => {
      this.restoreDraftsFolder();
      writeFileSync(join(this.draftsPath, name), xml, { flush: true });
    });
  }

  publish(name: string): void {
    this.attempt(() => renameSync(join(this.draftsPath, name), join(this.path, name + EXTENSION)));
  }

  discard(name: string): void {
    this.attempt(() => rmSync(join(this.draftsPath, name), { force: true }));
  }

  drafts(): string[] {
    return this.attempt(() => {
      this.restoreDraftsFolder();
      return readdirSync(this.draftsPath, { withFileTypes: true }).flatMap((entry) =>
        entry.isFile() ? entry.name : [],
      );
    });
  }

  /** Not recursive: an outbox that is gone may be a share that is not mounted. */
  private restoreDraftsFolder(): void {
    if (!existsSync(this.draftsPath)) mkdirSync(this.draftsPath);
  }

  private attempt<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw fileError(this.path, error);
    }
  }
}

export const fileNameOf = (kind: string, documentId: string): string => `${kind}_${documentId}`;

/** Also takes a bare id. */
export const documentIdIn = (fileName: string): string => basename(fileName, EXTENSION).replace(/^[a-z-]+_/, '');
