/** Those that version 1 knows too. */
export const ROLES = ['tso', 'bsp', 'dso', 'witness', 'auditor'] as const;
/** A recorder logs the side of a TSO that is not on the ledger. */
export const REGISTERED_ROLES = ['bsp', 'dso', 'witness', 'auditor', 'recorder'] as const;
export type Role = 'tso' | (typeof REGISTERED_ROLES)[number];

export interface Party {
  readonly name: string;
  readonly role: Role;
  readonly identity: string;
  /** A DSO's. Without them it has every area that is no other DSO's. */
  readonly areas?: readonly string[];
  readonly isRevoked?: boolean;
}
