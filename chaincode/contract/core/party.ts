export const ROLES = ['tso', 'bsp', 'dso', 'witness', 'auditor'] as const;
export type Role = (typeof ROLES)[number];

export interface Party {
  readonly name: string;
  readonly role: Role;
  readonly identity: string;
  /** A DSO's. Without them it has every area that is no other DSO's. */
  readonly areas?: readonly string[];
  readonly isRevoked?: boolean;
}
