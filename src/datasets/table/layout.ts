import type { Quantity } from '../values/units.js';

export interface Field {
  /** As `--column` and `--unit` name it. */
  name: string;
  kind: Quantity | 'time' | 'text';
  /**
   * Its usual headers without unit or zone, in ranks, each a list separated by commas. A lower rank counts only
   * when no column has a higher one. An empty entry stands for a header that is blank or only a unit.
   */
  headers: readonly string[];
}

/** A published file that states no units, known by having all these headers. */
export interface Publication {
  headers: readonly string[];
  /** Those of the headers that a JSON or XML file leaves out when they have no value. */
  omissible?: readonly string[];
  units: Readonly<Record<string, string>>;
}

/** What a reader looks for in a file. */
export interface Layout {
  /** For messages: "a file of ...". */
  content: string;
  fields: readonly Field[];
  /** The sets of fields that make a usable file, best first. A field in none of them is optional. */
  needs: readonly (readonly string[])[];
  publications: readonly Publication[];
}
