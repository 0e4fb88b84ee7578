"""An OCPP 2.0.1 or 2.1 back office for one charger, on the package `ocpp`, which checks each frame against the schemas.

Usage: back_office_2.py ID PASSWORD VERSION. See desk.py for how it takes orders.
"""

import asyncio
import base64
import contextlib
import itertools
import logging
import sys
from datetime import UTC, datetime
from http import HTTPStatus

import desk
import websockets
from ocpp import v21, v201
from ocpp.routing import after, on

SETTINGS = {"TxUpdatedInterval": str(desk.METER_INTERVAL_S), "TxUpdatedMeasurands": desk.MEASURANDS}
REGISTER = "Energy.Active.Import.Register"

books = desk.Books()
request_ids = itertools.count(1)


def now():
    return datetime.now(UTC).isoformat()


def variable(name):
    return {"component": {"name": "SampledDataCtrlr"}, "variable": {"name": name}}


def register_wh(meter_value):
    samples = (sample for values in meter_value for sample in values["sampled_value"])
    return next(sample["value"] for sample in samples if sample.get("measurand", REGISTER) == REGISTER)


class Station:
    """What 2.0.1 and 2.1 have in common. `spec` is the package's module for the version."""

    transaction = None
    report = None

    async def ask(self, action, **fields):
        return await self.call(getattr(self.spec.call, action)(**fields), suppress=False)

    def verdict_on(self, id_token):
        tag = id_token["id_token"]
        books.tags.append([tag, desk.verdict_on(tag)])
        return {"status": desk.verdict_on(tag)}

    @on("BootNotification")
    def boot(self, **_):
        return self.spec.call_result.BootNotification(current_time=now(), interval=300, status="Accepted")

    @after("BootNotification")
    def after_boot(self, **_):
        books.in_background(self.configure())

    @on("Heartbeat")
    def heartbeat(self):
        return self.spec.call_result.Heartbeat(current_time=now())

    @on("StatusNotification")
    def status(self, **_):
        return self.spec.call_result.StatusNotification()

    @on("Authorize")
    def authorise(self, id_token, **_):
        return self.spec.call_result.Authorize(id_token_info=self.verdict_on(id_token))

    @on("TransactionEvent")
    def take_event(self, event_type, seq_no, transaction_info, id_token=None, meter_value=(), **_):
        transaction_id = transaction_info["transaction_id"]
        if event_type == "Started":
            start_wh = register_wh(meter_value)
            self.transaction = {"id": transaction_id, "tag": id_token["id_token"], "start_wh": start_wh}
        elif (transaction_id, seq_no) != (self.transaction["id"], self.transaction["seq_no"] + 1):
            books.complaints.append(f"event {seq_no} of {transaction_id} does not follow {self.transaction}")
        self.transaction["seq_no"] = seq_no
        if event_type == "Ended":
            energy_wh = register_wh(meter_value) - self.transaction["start_wh"]
            reason = transaction_info["stopped_reason"]
            books.bills.append({"tag": self.transaction["tag"], "energyWh": energy_wh, "reason": reason})
        return self.spec.call_result.TransactionEvent(id_token_info=id_token and self.verdict_on(id_token))

    @on("ReportChargingProfiles")
    def take_report(self, request_id, charging_profile, tbc=False, **_):
        if self.report is None or self.report["request_id"] != request_id:
            books.complaints.append(f"a report of profiles under request {request_id}, which is not open")
        else:
            self.report["profiles"] += charging_profile
            if not tbc:
                self.report["is_whole"].set()
        return self.spec.call_result.ReportChargingProfiles()

    async def configure(self):
        data = [{**variable(name), "attribute_value": value} for name, value in SETTINGS.items()]
        results = (await self.ask("SetVariables", set_variable_data=data)).set_variable_result
        answers = [result["attribute_status"] for result in results]
        answers.append(await self.set_profile(0, 1, "TxDefaultProfile", desk.SITE_LIMIT_A))
        desk.say(event="configured", answers=answers)

    async def set_profile(self, evse_id, profile_id, purpose, amps, **more):
        profile = {
            "id": profile_id,
            "stack_level": 0,
            "charging_profile_purpose": purpose,
            "charging_profile_kind": "Relative",
            "charging_schedule": [{"id": profile_id, **desk.schedule_of(amps)}],
            **more,
        }
        return (await self.ask("SetChargingProfile", evse_id=evse_id, charging_profile=profile)).status

    async def remote_start(self):
        token = {"id_token": desk.KNOWN_TAG, "type": "ISO14443"}
        fields = {"id_token": token, "remote_start_id": next(request_ids), "evse_id": 1}
        return (await self.ask("RequestStartTransaction", **fields)).status

    async def limit(self, amps):
        return await self.set_profile(1, 2, "TxProfile", amps, transaction_id=self.transaction["id"])

    async def remote_stop(self):
        return (await self.ask("RequestStopTransaction", transaction_id=self.transaction["id"])).status

    async def settings(self):
        answer = await self.ask("GetVariables", get_variable_data=[variable(name) for name in SETTINGS])
        return [result["attribute_value"] for result in answer.get_variable_result]

    async def profiles(self):
        """The limit of each profile that the charger holds, by its id."""
        report = self.report = {"request_id": next(request_ids), "profiles": [], "is_whole": asyncio.Event()}
        criteria = {"charging_limit_source": ["CSO"]}
        answer = await self.ask("GetChargingProfiles", request_id=report["request_id"], charging_profile=criteria)
        if answer.status == "Accepted":
            await asyncio.wait_for(report["is_whole"].wait(), 10)
        self.report = None
        schedules = {profile["id"]: profile["charging_schedule"][0] for profile in report["profiles"]}
        return {key: float(schedule["charging_schedule_period"][0]["limit"]) for key, schedule in schedules.items()}


class Station201(Station, v201.ChargePoint):
    spec = v201


class Station21(Station, v21.ChargePoint):
    spec = v21

    # The package cannot read 2.1's frame that takes no answer, in which the stream would come.
    @on("OpenPeriodicEventStream")
    def refuse_stream(self, **_):
        return v21.call_result.OpenPeriodicEventStream(status="Rejected")


async def main(charger_id, password, version):
    books.listen_to("ocpp", logging.INFO)
    login = "Basic " + base64.b64encode(f"{charger_id}:{password}".encode()).decode()
    stations = []

    def admit(connection, request):
        books.logins.append((request.path, request.headers.get("Authorization")) == (f"/ocpp/{charger_id}", login))
        return None if books.logins[-1] else connection.respond(HTTPStatus.UNAUTHORIZED, "")

    async def serve(socket):
        stations.append({"ocpp2.0.1": Station201, "ocpp2.1": Station21}[version](charger_id, socket))
        with contextlib.suppress(websockets.ConnectionClosed):
            await stations[-1].start()

    orders = {
        "start": lambda: stations[-1].remote_start(),
        "limit": lambda amps: stations[-1].limit(amps),
        "stop": lambda: stations[-1].remote_stop(),
        "settings": lambda: stations[-1].settings(),
        "profiles": lambda: stations[-1].profiles(),
        "books": books.read,
    }
    async with websockets.serve(serve, desk.HOST, 0, subprotocols=[version], process_request=admit) as server:
        await desk.take_orders(server.sockets[0].getsockname()[1], orders)


asyncio.run(main(*sys.argv[1:]))
