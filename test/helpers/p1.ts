import { DateTime } from 'luxon';

/** CRC-16/ARC by long division of the bits, lowest first: no table and no mirrored polynomial, unlike the source. */
export function checksumOf(text) {
  const bitsOf = (value, width) => [...value.toString(2).padStart(width, '0')].reverse();
  let remainder = 0;
  for (const bit of [...Buffer.from(text, 'latin1'), 0, 0].flatMap((byte) => bitsOf(byte, 8))) {
    remainder = remainder * 2 + Number(bit);
    if (remainder > 0xffff) remainder ^= 0x18005;
  }
  return Number.parseInt(bitsOf(remainder, 16).join(''), 2).toString(16).toUpperCase().padStart(4, '0');
}

/** A telegram with any lines and a right checksum. */
export function telegramOf(lines, header = '/TST5\\2HOME-0001') {
  const body = [header, '', ...lines, '!'].join('\r\n');
  return `${body}${checksumOf(body)}\r\n`;
}

const kilos = (value, width) => (value / 1_000).toFixed(3).padStart(width, '0');

/** A DSMR 5 telegram of a Dutch home with two tariffs and a gas meter. */
export function telegram({ atMs, importWh, exportWh = 0, powerW = 0 }) {
  const local = DateTime.fromMillis(atMs, { zone: 'Europe/Amsterdam' });
  const stamp = `${local.toFormat('yyMMddHHmmss')}${local.isInDST ? 'S' : 'W'}`;
  const tariffs = (register, totalWh) => {
    const lowWh = Math.floor(totalWh / 3);
    return [`1-0:${register}.1(${kilos(lowWh, 10)}*kWh)`, `1-0:${register}.2(${kilos(totalWh - lowWh, 10)}*kWh)`];
  };
  return telegramOf([
    '1-3:0.2.8(50)',
    `0-0:1.0.0(${stamp})`,
    '0-0:96.1.1(54455354303030303031)',
    ...tariffs('1.8', importWh),
    ...tariffs('2.8', exportWh),
    '0-0:96.14.0(0002)',
    `1-0:1.7.0(${kilos(Math.max(powerW, 0), 6)}*kW)`,
    `1-0:2.7.0(${kilos(Math.max(-powerW, 0), 6)}*kW)`,
    '0-0:96.13.0()',
    '1-0:32.7.0(231.0*V)',
    '0-1:24.1.0(003)',
    `0-1:24.2.1(${stamp})(00815.250*m3)`,
  ]);
}
