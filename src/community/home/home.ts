import type { Order } from '../../../chaincode/community/rules/order.js';
import type { Reading } from '../../../chaincode/community/rules/reading.js';
import { energyWh, pricesAt } from '../../../chaincode/community/rules/terms.js';
import type { MemberView } from '../../../chaincode/community/view.js';
import { clamp, HOUR_MS, MINUTE_MS, periodStartMs, sumOf } from '../../../chaincode/rules/units.js';
import type { Strategy } from '../member/trader.js';
import type { MeterSample } from '../meter/sample.js';
import { type Battery, chargeAfterWh, homeOrder, NO_BATTERY, possibleWh, TARGET_HORIZON_MS } from './battery.js';
import type { Forecaster } from './forecast.js';
import type { MeterLog } from './meter-log.js';

/** A meter or a battery that has been silent for longer is not counted on. */
const STALE_MS = 2 * MINUTE_MS;
/** What is left to do in a round is spread over at least this time, so that the power does not leap at its end. */
const LEAST_SPREAD_MS = MINUTE_MS;

export interface BatteryReport {
  readonly atMs: number;
  readonly chargeWh: number;
  /** Positive when charging. */
  readonly powerW: number;
}

export interface HomeDeps {
  readonly roundMs: number;
  readonly battery: Battery;
  readonly forecaster: Forecaster;
  readonly log: MeterLog;
}

/** A home's logic, real or simulated: it orders by its forecast, and has its battery keep the meter at what was traded. */
export class Home implements Strategy {
  private report: BatteryReport | null = null;
  /** All that the battery had drawn by its last report. */
  private batteryWh: number;
  private gridW: number | null = null;
  private rounds: MemberView['rounds'] = [];

  constructor(private readonly deps: HomeDeps) {
    this.batteryWh = deps.log.latest?.batteryWh ?? 0;
  }

  see({ rounds }: MemberView): void {
    this.rounds = rounds;
  }

  /** Its last power is taken to have held until now. */
  noteBattery(report: BatteryReport): void {
    this.batteryWh += this.drawnSinceReportWh(report.atMs);
    this.report = report;
  }

  noteMeter({ powerW, ...sample }: MeterSample): void {
    this.gridW = powerW;
    this.deps.log.note({ ...sample, batteryWh: this.batteryWh + this.drawnSinceReportWh(sample.atMs) });
  }

  isMetered(nowMs: number): boolean {
    return nowMs - (this.deps.log.latest?.atMs ?? 0) <= STALE_MS;
  }

  orders(startMs: number, { market, member }: MemberView, nowMs: number): Order[] {
    const { roundMs, forecaster, log } = this.deps;
    const past = log.past();
    if (past === null || !this.isMetered(nowMs)) return [];
    const loadAt = forecaster(past);
    let comingWh = 0;
    for (let tMs = startMs; tMs < startMs + TARGET_HORIZON_MS; tMs += roundMs) comingWh += loadAt(tMs);
    const report = this.freshReport(nowMs);
    const battery = report ? this.deps.battery : NO_BATTERY;
    const order = homeOrder(battery, {
      loadWh: loadAt(startMs),
      comingWh,
      chargeWh: report
        ? chargeAfterWh(battery, report.chargeWh, (report.powerW * (startMs - report.atMs)) / HOUR_MS)
        : 0,
      roundMs,
      connectionWh: energyWh(member.connectionW, roundMs),
      prices: pricesAt(market.prices, startMs),
    });
    return order ? [order] : [];
  }

  reading(startMs: number): Reading | null {
    return this.deps.log.reading(startMs);
  }

  /** Positive to charge; null while meter or battery is silent. With nothing traded, the battery serves its own home. */
  setpointW(nowMs: number): number | null {
    const { roundMs, battery, log } = this.deps;
    const report = this.freshReport(nowMs);
    if (report === null || this.gridW === null || !this.isMetered(nowMs)) return null;
    const startMs = periodStartMs(nowMs, roundMs);
    const tradedWh = sumOf(
      this.rounds.find((round) => round.startMs === startMs)?.fills ?? [],
      (fill) => fill.tradedWh,
    );
    const soFarWh = (log.latest?.atMs ?? 0) >= startMs ? log.soFarWh() : 0;
    const leftMs = Math.max(LEAST_SPREAD_MS, startMs + roundMs - nowMs);
    const tradedW = (tradedWh * HOUR_MS) / roundMs;
    const behindWh = soFarWh === null ? 0 : (tradedW * (nowMs - startMs)) / HOUR_MS - soFarWh;
    const wantedW = tradedW + (behindWh * HOUR_MS) / leftMs - (this.gridW - report.powerW);
    const wantedWh = (clamp(wantedW, -battery.powerW, battery.powerW) * leftMs) / HOUR_MS;
    return Math.round((possibleWh(battery, report.chargeWh, wantedWh, leftMs) * HOUR_MS) / leftMs) || 0;
  }

  private freshReport(nowMs: number): BatteryReport | null {
    return this.report && nowMs - this.report.atMs <= STALE_MS ? this.report : null;
  }

  private drawnSinceReportWh(tMs: number): number {
    const { report } = this;
    return report ? (report.powerW * clamp(tMs - report.atMs, 0, Math.max(STALE_MS, this.deps.roundMs))) / HOUR_MS : 0;
  }
}
