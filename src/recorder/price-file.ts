import { stat } from 'node:fs/promises';
import { type ReadOptions, readPrices } from '../datasets/index.js';
import { type PriceTable, priceTableOf } from '../market/price-table.js';
import { codeOf, messageOf } from '../runtime/errors.js';
import type { Logger } from '../runtime/logger.js';

const NO_TABLE: PriceTable = () => undefined;

/** A file of prices that someone replaces or adds to. */
export class PriceFile {
  /** Why it cannot be read, or null. A file that is not there yet is no fault. */
  fault: string | null = null;
  private table = NO_TABLE;
  private seenVersion: string | null = null;
  private readVersion: string | null = null;

  constructor(
    private readonly path: string,
    private readonly options: ReadOptions,
    private readonly logger: Logger,
  ) {}

  /** It is read once it has stayed the same for two looks: a row that is half written could pass for a price. */
  async look(): Promise<PriceTable> {
    try {
      const version = await this.version();
      const isSteady = version === this.seenVersion;
      this.seenVersion = version;
      if (!isSteady || version === this.readVersion) return this.table;
      [this.readVersion, this.table, this.fault] = [version, NO_TABLE, null];
      if (version === null) return this.table;
      const { rows, skippedCount, skipped, notes } = await readPrices(this.path, this.options);
      this.logger.info({ file: this.path, rows: rows.length, skippedCount, skipped, notes }, 'read prices');
      if ((await this.version()) === version) this.table = priceTableOf(rows);
    } catch (error) {
      if (messageOf(error) !== this.fault) this.logger.error({ fault: messageOf(error) }, 'cannot read the prices');
      this.fault = messageOf(error);
    }
    return this.table;
  }

  private async version(): Promise<string | null> {
    try {
      const { ino, size, ctimeMs } = await stat(this.path);
      return `${ino}/${size}/${ctimeMs}`;
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return null;
      throw error;
    }
  }
}
