"""A three-phase charger on the Python package `ocpp`, which checks every frame against the official schemas.

Usage: charger.py URL ID PASSWORD VERSION. It prints one JSON line for each thing that happens to it.
"""

import asyncio
import base64
import json
import logging
import sys
import time
from datetime import UTC, datetime, timedelta

import websockets
from ocpp import v16, v21, v201
from ocpp.routing import after, on

FULL_A = 16
RUN_S = 600
WATTS_PER_A = 690


def say(**event):
    print(json.dumps(event), flush=True)


def now():
    return datetime.now(UTC).isoformat()


class Car:
    limit_a = FULL_A
    until_s = 0.0
    periods = ()

    def amps(self):
        """Negative in a discharge."""
        begun = [amps for start_s, amps in self.periods if start_s <= time.time()]
        return min(begun[-1], FULL_A) if begun and time.time() < self.until_s else FULL_A

    def limit(self, schedule):
        start_s = datetime.fromisoformat(schedule["start_schedule"]).timestamp()
        per_a = WATTS_PER_A if schedule["charging_rate_unit"] == "W" else 1
        self.periods = [
            (start_s + period["start_period"], float(period[self.field_of(period)]) / per_a)
            for period in schedule["charging_schedule_period"]
        ]
        self.limit_a = self.periods[0][1]
        self.until_s = start_s + schedule["duration"]
        say(event="limit", amps=self.limit_a)

    @staticmethod
    def field_of(period):
        return "setpoint" if period.get("operation_mode") == "CentralSetpoint" else "limit"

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
            {"measurand": "Power.Active.Import", "value": as_value(WATTS_PER_A * max(0, self.amps()))},
            {"measurand": "Current.Import", "phase": "L1", "value": as_value(max(0, self.amps()))},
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


class Newer:
    """What 2.0.1 and 2.1 have in common. `spec` is the package's module for the version."""

    seq_no = -1
    profile = None

    @on("SetChargingProfile")
    def set_profile(self, charging_profile, **_):
        self.profile = charging_profile
        car.limit(charging_profile["charging_schedule"][0])
        return self.spec.call_result.SetChargingProfile(status="Accepted")

    @on("ClearChargingProfile")
    def clear_profile(self, **_):
        self.profile = None
        car.clear()
        return self.spec.call_result.ClearChargingProfile(status="Accepted")

    @on("GetChargingProfiles")
    def count_profiles(self, **_):
        return self.spec.call_result.GetChargingProfiles(status="Accepted" if self.profile else "NoProfiles")

    @after("GetChargingProfiles")
    async def report_profiles(self, request_id, **_):
        if self.profile:
            report = {"request_id": request_id, "charging_limit_source": "CSO", "charging_profile": [self.profile]}
            await self.call(self.spec.call.ReportChargingProfiles(**report, evse_id=1), False)

    @on("GetVariables")
    def read(self, get_variable_data, **_):
        results = [{**asked, "attribute_status": "UnknownVariable"} for asked in get_variable_data]
        return self.spec.call_result.GetVariables(results)

    @on("SetVariables")
    def write(self, set_variable_data, **_):
        names = [{part: asked[part] for part in ("component", "variable")} for asked in set_variable_data]
        return self.spec.call_result.SetVariables([{**name, "attribute_status": "Accepted"} for name in names])

    @on("TriggerMessage")
    def trigger(self, **_):
        return self.spec.call_result.TriggerMessage(status="Rejected")

    async def event(self, kind, **more):
        self.seq_no += 1
        info = {"transaction_id": "py-1", "charging_state": "Charging"}
        fields = {"event_type": kind, "timestamp": now(), "trigger_reason": "MeterValuePeriodic", "seq_no": self.seq_no}
        await self.call(self.spec.call.TransactionEvent(**fields, transaction_info=info, **more), False)

    async def begin(self):
        token = {"id_token": "PY", "type": "ISO14443"}
        station = {"vendor_name": "Python", "model": "ocpp"}
        await self.call(self.spec.call.BootNotification(charging_station=station, reason="PowerUp"), False)
        await self.call(self.spec.call.Heartbeat(), False)
        status = {"timestamp": now(), "connector_status": "Occupied", "evse_id": 1, "connector_id": 1}
        await self.call(self.spec.call.StatusNotification(**status), False)
        self.authorised = await self.call(self.spec.call.Authorize(id_token=token), False)
        await self.event("Started", evse={"id": 1, "connector_id": 1}, id_token=token)

    def samples(self):
        return car.samples(float)

    async def report(self):
        await self.event("Updated", meter_value=[{"timestamp": now(), "sampled_value": self.samples()}])


class Version201(Newer, v201.ChargePoint):
    spec = v201


class Version21(Newer, v21.ChargePoint):
    """Its car is three quarters full, and offers to discharge if the session is allowed that."""

    spec = v21

    def samples(self):
        export = {"measurand": "Power.Active.Export", "value": float(WATTS_PER_A * max(0, -car.amps()))}
        return [*super().samples(), export, {"measurand": "SoC", "location": "EV", "value": 75}]

    async def begin(self):
        await super().begin()
        if "AC_BPT" not in self.authorised.allowed_energy_transfer:
            return
        offer = {"min_discharge_power": 2_070, "max_discharge_power": 6_900, "ev_max_energy_request": 15_000}
        leaves = (datetime.now(UTC) + timedelta(hours=10)).isoformat()
        needs = {"requested_energy_transfer": "AC_BPT", "v2x_charging_parameters": offer, "departure_time": leaves}
        await self.call(v21.call.NotifyEVChargingNeeds(evse_id=1, charging_needs=needs), False)


CHARGERS = {"ocpp1.6": Older, "ocpp2.0.1": Version201, "ocpp2.1": Version21}


class Complaints(logging.Handler):
    def emit(self, record):
        say(event="error", message=self.format(record))


async def main(url, charger_id, password, version):
    logging.getLogger("ocpp").addHandler(Complaints(logging.WARNING))
    login = base64.b64encode(f"{charger_id}:{password}".encode()).decode()
    headers = {"Authorization": f"Basic {login}"}
    async with websockets.connect(url, subprotocols=[version], additional_headers=headers, proxy=None) as socket:
        charger = CHARGERS[version](charger_id, socket)
        listening = asyncio.create_task(charger.start())
        await charger.begin()
        say(event="charging")
        for _ in range(RUN_S):
            await charger.report()
            await asyncio.sleep(1)
        listening.cancel()


asyncio.run(main(*sys.argv[1:]))
