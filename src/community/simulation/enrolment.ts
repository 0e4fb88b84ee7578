import type { Fact } from '../../../chaincode/community/facts.js';
import type { Member } from '../../../chaincode/community/rules/register.js';
import { generateKeyPem, type Signer, signerFromPem } from '../../runtime/signing.js';

export const newSigner = (): Signer => signerFromPem(generateKeyPem());

/** The operator's facts that make a simulated member, with one key for its orders and its meter. */
export function enrolmentOf(
  name: string,
  { publicKey }: Pick<Signer, 'publicKey'>,
  depositCents: number,
  terms: Pick<Member, 'connectionW'> & Partial<Member>,
): Fact[] {
  const member = { name, key: publicKey, meterKey: publicKey, maxOrders: 1, isBalancing: false, ...terms };
  return [
    { type: 'enrol', ref: `enrol-${name}`, member },
    { type: 'deposit', ref: `deposit-${name}`, account: name, cents: depositCents },
  ];
}
