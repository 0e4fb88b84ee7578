"""Runs the package `ocpp-csms` as the OCPP 1.6 back office of one charger. The package keeps the transactions.

Usage: back_office_16.py ID PASSWORD. See desk.py for how it takes orders.
"""

import asyncio
import logging
import sys

import desk
import ocpp_csms
from ocpp.v16 import call

SETTINGS = {"MeterValueSampleInterval": str(desk.METER_INTERVAL_S), "MeterValuesSampledData": desk.MEASURANDS}


class BackOffice:
    def __init__(self, charger_id, password):
        self.charger_id, self.password = charger_id, password
        self.books = desk.Books()
        self.books.listen_to("ocpp_csms", logging.WARNING)
        self.books.listen_to("ocpp_csms.wire", logging.DEBUG)
        self.system = ocpp_csms.CentralSystem(host=desk.HOST, port=0, authenticate=self.admit, authorize=self.authorise)
        self.system.add_listener(self.note)

    @property
    def charger(self):
        return self.system.charge_points[self.charger_id]

    @property
    def transaction_id(self):
        return self.charger.get_transaction(1).transaction_id

    async def admit(self, charger_id, password):
        self.books.logins.append((charger_id, password) == (self.charger_id, self.password))
        return self.books.logins[-1]

    async def authorise(self, _charger, tag):
        self.books.tags.append([tag, desk.verdict_on(tag)])
        return ocpp_csms.AuthorizationStatus(desk.verdict_on(tag))

    def note(self, event):
        if isinstance(event, ocpp_csms.BootEvent):
            self.books.in_background(self.configure())
        if isinstance(event, ocpp_csms.TransactionStoppedEvent):
            ended = event.transaction
            self.books.bills.append({"tag": ended.id_tag, "energyWh": ended.energy_wh, "reason": ended.stop_reason})

    async def configure(self):
        # The listener is called before the boot has its answer.
        await asyncio.sleep(0.1)
        answers = [await self.charger.async_change_configuration(*setting) for setting in SETTINGS.items()]
        answers.append(await self.set_profile(0, 1, "TxDefaultProfile", desk.SITE_LIMIT_A))
        desk.say(event="configured", answers=answers)

    async def set_profile(self, connector_id, profile_id, purpose, amps, **more):
        profile = {
            "charging_profile_id": profile_id,
            "stack_level": 0,
            "charging_profile_purpose": purpose,
            "charging_profile_kind": "Relative",
            "charging_schedule": desk.schedule_of(amps),
            **more,
        }
        return (await self.charger.async_call(call.SetChargingProfile(connector_id, profile))).status

    async def settings(self):
        values = (await self.charger.async_get_configuration(SETTINGS)).values
        return [values[key].value for key in SETTINGS]

    async def serve(self):
        orders = {
            "start": lambda: self.charger.async_remote_start_transaction(desk.KNOWN_TAG, 1),
            "limit": lambda amps: self.set_profile(1, 2, "TxProfile", amps, transaction_id=self.transaction_id),
            "stop": lambda: self.charger.async_remote_stop_transaction(self.transaction_id),
            "settings": self.settings,
            "books": self.books.read,
        }
        async with self.system:
            await desk.take_orders(self.system.port, orders)


asyncio.run(BackOffice(*sys.argv[1:]).serve())
