import type { Rulebook } from '../../rules/rulebook.js';
import type { Workspace } from '../core/workspace.js';

/** Whose window is being judged, and under which rules. */
export interface Scope {
  readonly store: Workspace;
  readonly bsp: string;
  readonly rulebook: Rulebook;
}
