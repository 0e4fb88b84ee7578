import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { MAX_ASSET_POWER_W } from '../../../chaincode/contract/2-logging/row.js';
import { nameSchema } from '../../../chaincode/contract/core/name.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import type { Secrets } from '../../runtime/random.js';
import { PastSessions } from '../pool/past-sessions.js';
import { carSchema } from './car.js';
import { underConsent } from './consent.js';
import { type HashedPassword, passwordHashesOf } from './passwords.js';
import { quirksSchema } from './quirks.js';
import { standingWishSchema } from './standing-wish.js';
import { Strangers } from './strangers.js';
import { Tokens } from './tokens.js';
import { isEncrypted, upstreamUrlSchema } from './upstream-url.js';

/** The characters that OCPP allows in an identity. */
export const chargerIdSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9*_=:+|@.-]{0,47}$/,
    'must be 1 to 48 letters, digits or * _ = : + | @ . -, starting with a letter or digit',
  );

/** OCPP's own least length. A back office chooses its own, and may choose shorter ones. */
const LEAST_PASSWORD_LENGTH = 16;
const passwordSchema = z.string().min(1, 'must not be empty').max(128);

export const detailsSchema = z.strictObject({
  /** The least that the charger must show: 0 nothing, 1 its password, 2 that over TLS, 3 a client certificate. */
  securityProfile: z.int().min(0).max(3).default(1),
  /** The common name of its client certificate, where that is not its id. */
  certificateName: z.string().min(1).max(64).nullable().default(null),
  /** The part of the grid that it is in. */
  area: nameSchema.nullable().default(null),
  /** Whose statement its sessions go on; the charger's id without it. */
  driver: z.string().trim().min(1).max(100).nullable().default(null),
  standingWish: standingWishSchema.nullable().default(null),
  car: carSchema.nullable().default(null),
  /** The most that the owner lets the site feed in, over all its connectors. 0 allows no discharge. */
  exportLimitW: z.int().min(0).max(MAX_ASSET_POWER_W).default(0),
  quirks: quirksSchema.default({}),
  /** The whole address of the back office that authorises and bills its sessions. */
  upstream: upstreamUrlSchema.nullable().default(null),
});
export type ChargerDetails = z.output<typeof detailsSchema>;

/** Without the defaults, so that what is left out stays as it is. */
export const changesSchema = z
  .strictObject({
    securityProfile: detailsSchema.shape.securityProfile.unwrap(),
    certificateName: detailsSchema.shape.certificateName.unwrap(),
    area: detailsSchema.shape.area.unwrap(),
    driver: detailsSchema.shape.driver.unwrap(),
    standingWish: detailsSchema.shape.standingWish.unwrap(),
    car: detailsSchema.shape.car.unwrap(),
    exportLimitW: detailsSchema.shape.exportLimitW.unwrap(),
    quirks: detailsSchema.shape.quirks.unwrap(),
    upstream: detailsSchema.shape.upstream.unwrap(),
    password: passwordSchema,
  })
  .partial();

export interface RegisteredCharger extends ChargerDetails, HashedPassword {
  readonly id: string;
  /** No tag may start a session before this time. */
  readonly barredUntilMs?: number;
  /** Its password would not do without an upstream, which the hashes cannot tell. */
  readonly hasShortPassword?: true;
}

export interface ChargerSecrets {
  readonly id: string;
  readonly password: string;
  readonly driverToken: string;
}

export type ChargerChanges = Partial<ChargerDetails> & { readonly password?: string };

function checkedDetails(id: string, given: Partial<ChargerDetails>): ChargerDetails {
  const details = parseInput(detailsSchema, given, id);
  const { upstream, securityProfile } = details;
  if (upstream !== null && securityProfile >= 2 && !isEncrypted(upstream))
    throw new InputError(
      `${id}: upstream: must begin with wss://, since security profile ${securityProfile} demands TLS`,
    );
  return details;
}

function withPassword(
  { hasShortPassword: _earlier, ...charger }: Omit<RegisteredCharger, 'passwordHashes'>,
  password: string,
): RegisteredCharger {
  const source = `the password of ${charger.id}`;
  const isShort = password.length < LEAST_PASSWORD_LENGTH;
  if (isShort && charger.upstream === null)
    throw new InputError(`${source} must have at least ${LEAST_PASSWORD_LENGTH} characters`);
  const passwordHashes = passwordHashesOf(charger.salt, parseInput(passwordSchema, password, source));
  return { ...charger, passwordHashes, ...(isShort && { hasShortPassword: true }) };
}

/** A charger that is checked and ready to be registered. */
export interface Applicant {
  readonly charger: RegisteredCharger;
  readonly secrets: ChargerSecrets;
}

export function applicantOf(
  id: string,
  secrets: Secrets,
  { password = secrets(), ...details }: ChargerChanges = {},
): Applicant {
  parseInput(chargerIdSchema, id, `charger id ${JSON.stringify(id)}`);
  const charger = withPassword({ ...checkedDetails(id, details), id, salt: secrets() }, password);
  return { charger, secrets: { id, password, driverToken: secrets() } };
}

export function detailsOf({
  securityProfile,
  certificateName,
  area,
  driver,
  standingWish,
  car,
  exportLimitW,
  quirks,
  upstream,
}: RegisteredCharger): ChargerDetails {
  return { securityProfile, certificateName, area, driver, standingWish, car, exportLimitW, quirks, upstream };
}

/** The chargers that may connect. It reads the database each time, so a running gateway sees a change at once. */
export class ChargerRegistry {
  readonly strangers: Strangers;
  private readonly chargers: Documents<RegisteredCharger>;
  private readonly revisions: Documents<number>;
  /** The chargers whose standing wish or export limit has changed since the gateway last took such changes. */
  private readonly wishChanges: Documents<true>;
  private readonly tokens: Tokens;

  constructor(private readonly database: Database) {
    this.chargers = new Documents(database, 'chargers');
    this.revisions = new Documents(database, 'revisions');
    this.wishChanges = new Documents(database, 'standing-wish-changes');
    this.tokens = new Tokens(database);
    this.strangers = new Strangers(database);
  }

  get(id: string): RegisteredCharger | undefined {
    return this.chargers.get(id);
  }

  require(id: string): RegisteredCharger {
    const charger = this.get(id);
    if (charger === undefined)
      throw new InputError(`no charger ${JSON.stringify(id)} is registered; see "afrr charger list"`);
    return charger;
  }

  idsAfter(id: string, limit: number): string[] {
    return this.chargers.keysAfter(id, limit);
  }

  count(): number {
    return this.chargers.count();
  }

  /** Rises whenever a charger is removed, or changed in a way that concerns its connection. */
  revision(): number {
    return this.revisions.get('chargers') ?? 0;
  }

  add(id: string, secrets: Secrets, changes: ChargerChanges = {}): ChargerSecrets {
    const applicant = applicantOf(id, secrets, changes);
    this.admit(applicant);
    return applicant.secrets;
  }

  admit({ charger, secrets: { id, driverToken } }: Applicant): void {
    this.database.transaction(() => {
      if (this.get(id)) throw new InputError(`charger ${id} is registered already`);
      this.chargers.put(id, charger);
      this.strangers.forget(id);
      // A car may still be plugged in from before the charger was removed.
      if (charger.standingWish || charger.exportLimitW > 0) this.wishChanges.put(id, true);
      this.issueDriverToken(id, () => driverToken);
    });
  }

  issueDriverToken(chargerId: string, secrets: Secrets): string {
    return this.tokens.issue({ role: 'driver', chargerId }, secrets).token;
  }

  /** A new driver ends the former one's tokens, and inherits no car, no consent to discharge and no wish of theirs. */
  change(id: string, { password, ...changes }: ChargerChanges): RegisteredCharger {
    return this.database.transaction(() => {
      const before = this.require(id);
      const changed = { ...before, ...checkedDetails(id, { ...detailsOf(before), ...changes }) };
      const charger = password === undefined ? changed : withPassword(changed, password);
      if (charger.hasShortPassword && charger.upstream === null)
        throw new InputError(
          `the password of ${id} is too short for a charger without an upstream; give it one of at least ${LEAST_PASSWORD_LENGTH} characters in the same change`,
        );
      if (charger.driver !== before.driver) {
        this.forgetDriver(id);
        charger.car = changes.car ?? null;
        if (charger.standingWish?.isDriversOwn) charger.standingWish = null;
        if (charger.standingWish && isDeepStrictEqual(charger.standingWish, before.standingWish))
          charger.standingWish = underConsent(charger.standingWish, null);
      }
      this.chargers.put(id, charger);
      if (!isDeepStrictEqual(charger.standingWish, before.standingWish) || charger.exportLimitW !== before.exportLimitW)
        this.wishChanges.put(id, true);
      // A new revision has every connection checked again, which a driver's taps must not set off.
      const { standingWish, car } = before;
      if (!isDeepStrictEqual({ ...charger, standingWish, car }, before))
        this.revisions.put('chargers', this.revision() + 1);
      return charger;
    });
  }

  /** A bar ends by itself, so that whoever set it cannot strand a driver by going away. */
  bar(id: string, untilMs: number | undefined): void {
    this.database.transaction(() => this.copy(id, { ...this.require(id), barredUntilMs: untilMs }));
  }

  /** For an edge's copy of the register. Null means that the charger is not in it. */
  copy(id: string, charger: RegisteredCharger | null): void {
    const before = this.get(id) ?? null;
    if (JSON.stringify(before) === JSON.stringify(charger)) return;
    if (charger) this.chargers.put(id, charger);
    else this.chargers.delete(id);
    if (before) this.revisions.put('chargers', this.revision() + 1);
  }

  remove(id: string): void {
    this.database.transaction(() => {
      const { standingWish, exportLimitW } = this.require(id);
      if (standingWish || exportLimitW > 0) this.wishChanges.put(id, true);
      this.chargers.delete(id);
      this.forgetDriver(id);
      this.revisions.put('chargers', this.revision() + 1);
    });
  }

  isWishChangePending(id: string): boolean {
    return this.wishChanges.get(id) !== undefined;
  }

  /** Hands over the chargers whose standing wish has changed. If `apply` throws, they are handed over again. */
  takeWishChanges(apply: (ids: readonly string[]) => void): void {
    if (this.wishChanges.count() === 0) return;
    this.database.transaction(() => {
      apply(this.wishChanges.keysAfter('', Number.MAX_SAFE_INTEGER));
      this.wishChanges.clear();
    });
  }

  private forgetDriver(id: string): void {
    this.tokens.revokeDriversOf(id);
    new PastSessions(this.database).forget(id);
  }
}
