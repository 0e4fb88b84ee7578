import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { SetupStep } from '../access/quirks.js';
import type { FormFindings } from './limits/forms.js';

/** What the edge has found out of a charger by asking and trying. It is stored, and only what departs from the usual. */
export interface Findings extends FormFindings {
  /** It shares watts out over three phases, whatever it is told. */
  readonly dividesByThree?: boolean;
  /** A default profile outlives its transaction, so ours are looked for after each restart. */
  readonly hasHadDefault?: boolean;
  /** It must not be called this soon after dialling, unless it has booted. */
  readonly bootsWithinMs?: number;
  /** How often each step went unanswered. */
  readonly silences?: Readonly<Partial<Record<SetupStep, number>>>;
  /** The list that we last wrote. */
  readonly measurands?: string;
  /** That list was made for a charger that may discharge. */
  readonly wasAskedForExport?: boolean;
  /** It speaks OCPP 2.1, and has said that discharging by setpoint is off. */
  readonly lacksV2x?: boolean;
}

export const findingsIn = (database: Database): Documents<Findings> => new Documents(database, 'findings');
