const REFUSAL_CODES = ['invalid', 'forbidden', 'conflict', 'not-found'] as const;
export type RefusalCode = (typeof REFUSAL_CODES)[number];

/** The contract's no. It is final: the same transaction on the same state is refused again. */
export class Refusal extends Error {
  override readonly name: string = 'Refusal';

  constructor(
    readonly code: RefusalCode,
    readonly reason: string,
  ) {
    super(`refused (${code}): ${reason}`);
  }

  /** Fabric passes on only an error's text. */
  static fromMessage(message: string): Refusal | null {
    const [, code, reason = ''] = /^refused \(([a-z-]+)\): (.*)$/s.exec(message) ?? [];
    const known = REFUSAL_CODES.find((candidate) => candidate === code);
    return known ? new Refusal(known, reason) : null;
  }
}
