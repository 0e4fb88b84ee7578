import type { Outlet } from '../../chargepoint/outlet.js';

/** The true draw of many outlets together. Each is asked again only when its draw may have changed. */
export class TrueDraw {
  private readonly outlets: (Outlet | undefined)[] = [];
  private readonly drawsW: number[] = [];
  private readonly steadyUntilMs: number[] = [];
  private readonly places = new Map<Outlet, number>();
  private readonly freePlaces: number[] = [];

  add(outlet: Outlet): void {
    const place = this.freePlaces.pop() ?? this.outlets.length;
    this.places.set(outlet, place);
    this.outlets[place] = outlet;
    this.drawsW[place] = 0;
    this.steadyUntilMs[place] = 0;
  }

  remove(outlet: Outlet): void {
    const place = this.places.get(outlet);
    if (place === undefined) return;
    this.commanded(outlet);
    this.outlets[place] = undefined;
    this.places.delete(outlet);
    this.freePlaces.push(place);
  }

  commanded(outlet: Outlet): void {
    const place = this.places.get(outlet);
    if (place !== undefined) this.steadyUntilMs[place] = 0;
  }

  totalW(nowMs: number): number {
    const { outlets, drawsW, steadyUntilMs } = this;
    let sumW = 0;
    for (let place = 0; place < outlets.length; place++) {
      if (nowMs >= (steadyUntilMs[place] ?? 0)) {
        drawsW[place] = outlets[place]?.drawW(nowMs) ?? 0;
        steadyUntilMs[place] = outlets[place]?.steadyUntilMs(nowMs) ?? Number.POSITIVE_INFINITY;
      }
      sumW += drawsW[place] ?? 0;
    }
    return sumW;
  }
}
