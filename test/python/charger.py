"""A three-phase charger on the Python package `ocpp`, which checks every frame against the official schemas.

Usage: charger.py URL ID PASSWORD VERSION. It prints one JSON line for each thing that happens to it.
"""

import asyncio
import base64
import json
import logging
import sys
import time
from datetime import UTC, datetime

import websockets
from ocpp import v16, v201
from ocpp.routing import after, on

FULL_A = 16
RUN_S = 400


def say(**event):
    print(json.dumps(event), flush=True)


def now():
    return datetime.now(UTC).isoformat()


class Car:
    limit_a = FULL_A
    until_s = 0.0

    def amps(self):
        return min(self.limit_a, FULL_A) if time.time() < self.until_s else FULL_A

    def limit(self, schedule):
        self.limit_a = float(schedule["charging_schedule_period"][0]["limit"])
        start = datetime.fromisoformat(schedule["start_schedule"])
        self.until_s = start.timestamp() + schedule["duration"]
        say(event="limit", amps=self.limit_a)

    def clear(self):
        self.until_s = 0.0
        say(event="cleared")

    def schedule(self):
        left_s = round(self.until_s - time.time())
        held = [{"start_period": 0, "limit": self.limit_a}] if left_s > 0 else []
        periods = [*held, {"start_period": max(left_s, 0), "limit": float(FULL_A)}]
        return {"charging_rate_unit": "A", "charging_schedule_period": periods}

    def samples(self, as_value):
        return [
            {"measurand": "Power.Active.Import", "value": as_value(690 * self.amps())},
            {"measurand": "Current.Import", "phase": "L1", "value": as_value(self.amps())},
        ]


car = Car()


class Older(v16.ChargePoint):
    transaction_id = None

    @on("SetChargingProfile")
    def set_profile(self, cs_charging_profiles, **_):
        car.limit(cs_charging_profiles["charging_schedule"])
        return v16.call_result.SetChargingProfile(status="Accepted")

    @on("ClearChargingProfile")
    def clear_profile(self, **_):
        car.clear()
        return v16.call_result.ClearChargingProfile(status="Accepted")

    @on("GetCompositeSchedule")
    def compose(self, connector_id, **_):
        return v16.call_result.GetCompositeSchedule("Accepted", connector_id, now(), car.schedule())

    @on("GetConfiguration")
    def read(self, key, **_):
        return v16.call_result.GetConfiguration(unknown_key=key)

    @on("ChangeConfiguration")
    def write(self, **_):
        return v16.call_result.ChangeConfiguration(status="Accepted")

    @on("TriggerMessage")
    def trigger(self, **_):
        return v16.call_result.TriggerMessage(status="Rejected")

    async def begin(self):
        await self.call(v16.call.BootNotification(charge_point_vendor="Python", charge_point_model="ocpp"), False)
        await self.call(v16.call.Heartbeat(), False)
        await self.call(v16.call.Authorize(id_tag="PY"), False)
        start = v16.call.StartTransaction(connector_id=1, id_tag="PY", meter_start=0, timestamp=now())
        self.transaction_id = (await self.call(start, False)).transaction_id
        await self.call(v16.call.StatusNotification(connector_id=1, error_code="NoError", status="Charging"), False)

    async def report(self):
        values = [{"timestamp": now(), "sampled_value": car.samples(str)}]
        await self.call(v16.call.MeterValues(1, values, self.transaction_id), False)


class Newer(v201.ChargePoint):
    seq_no = -1
    profile = None

    @on("SetChargingProfile")
    def set_profile(self, charging_profile, **_):
        self.profile = charging_profile
        car.limit(charging_profile["charging_schedule"][0])
        return v201.call_result.SetChargingProfile(status="Accepted")

    @on("ClearChargingProfile")
    def clear_profile(self, **_):
        self.profile = None
        car.clear()
        return v201.call_result.ClearChargingProfile(status="Accepted")

    @on("GetChargingProfiles")
    def count_profiles(self, **_):
        return v201.call_result.GetChargingProfiles(status="Accepted" if self.profile else "NoProfiles")

    @after("GetChargingProfiles")
    async def report_profiles(self, request_id, **_):
        if self.profile:
            await self.call(v201.call.ReportChargingProfiles(request_id, "CSO", [self.profile], 1), False)

    @on("GetVariables")
    def read(self, get_variable_data, **_):
        results = [{**asked, "attribute_status": "UnknownVariable"} for asked in get_variable_data]
        return v201.call_result.GetVariables(results)

    @on("SetVariables")
    def write(self, set_variable_data, **_):
        names = [{part: asked[part] for part in ("component", "variable")} for asked in set_variable_data]
        return v201.call_result.SetVariables([{**name, "attribute_status": "Accepted"} for name in names])

    @on("TriggerMessage")
    def trigger(self, **_):
        return v201.call_result.TriggerMessage(status="Rejected")

    async def event(self, kind, **more):
        self.seq_no += 1
        info = {"transaction_id": "py-1", "charging_state": "Charging"}
        await self.call(v201.call.TransactionEvent(kind, now(), "MeterValuePeriodic", self.seq_no, info, **more), False)

    async def begin(self):
        token = {"id_token": "PY", "type": "ISO14443"}
        await self.call(v201.call.BootNotification({"vendor_name": "Python", "model": "ocpp"}, "PowerUp"), False)
        await self.call(v201.call.Heartbeat(), False)
        await self.call(v201.call.StatusNotification(now(), "Occupied", 1, 1), False)
        await self.call(v201.call.Authorize(token), False)
        await self.event("Started", evse={"id": 1, "connector_id": 1}, id_token=token)

    async def report(self):
        await self.event("Updated", meter_value=[{"timestamp": now(), "sampled_value": car.samples(float)}])


class Complaints(logging.Handler):
    def emit(self, record):
        say(event="error", message=self.format(record))


async def main(url, charger_id, password, version):
    logging.getLogger("ocpp").addHandler(Complaints(logging.WARNING))
    login = base64.b64encode(f"{charger_id}:{password}".encode()).decode()
    headers = {"Authorization": f"Basic {login}"}
    async with websockets.connect(url, subprotocols=[version], additional_headers=headers, proxy=None) as socket:
        charger = (Older if version == "ocpp1.6" else Newer)(charger_id, socket)
        listening = asyncio.create_task(charger.start())
        await charger.begin()
        say(event="charging")
        for _ in range(RUN_S):
            await charger.report()
            await asyncio.sleep(1)
        listening.cancel()


asyncio.run(main(*sys.argv[1:]))
