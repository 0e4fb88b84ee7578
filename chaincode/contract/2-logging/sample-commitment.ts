import { createHash } from 'node:crypto';

const FIELD_BYTES = 8;
const ASSET_BYTES = 3 * FIELD_BYTES;

/**
 * Binds a live measurement to the assets and readings behind it. It is the SHA-256 of little-endian doubles: the
 * sample's time, and then three for each asset that counts. Add the assets in rising order.
 */
export class SampleCommitment {
  private readonly view: DataView;
  private length = FIELD_BYTES;

  constructor(tMs: number, mostAssets: number) {
    const bytes = Buffer.allocUnsafe(FIELD_BYTES + ASSET_BYTES * mostAssets);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view.setFloat64(0, tMs, true);
  }

  /** `startsLate` holds at the first sample of an asset that joined after its plug-in. `ageMs` is null without a reading. */
  add(asset: number, startsLate: boolean, ageMs: number | null, powerW: number): void {
    const { view, length } = this;
    view.setFloat64(length, startsLate ? -asset : asset, true);
    view.setFloat64(length + FIELD_BYTES, ageMs ?? -1, true);
    view.setFloat64(length + 2 * FIELD_BYTES, powerW, true);
    this.length += ASSET_BYTES;
  }

  hex(): string {
    const { buffer, byteOffset } = this.view;
    return createHash('sha256')
      .update(new Uint8Array(buffer, byteOffset, this.length))
      .digest('hex');
  }
}
