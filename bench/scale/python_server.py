"""The bare server again, on the Python package ocpp with its validation off."""

import asyncio
import contextlib
import resource
import sys
from datetime import UTC, datetime

from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed


def now() -> str:
    return datetime.now(UTC).isoformat()


class Charger(ChargePoint):
    @on("BootNotification", skip_schema_validation=True)
    def boot(self, **_: object) -> call_result.BootNotification:
        return call_result.BootNotification(current_time=now(), interval=300, status="Accepted")

    @on("StartTransaction", skip_schema_validation=True)
    def begin(self, **_: object) -> call_result.StartTransaction:
        return call_result.StartTransaction(transaction_id=1, id_tag_info={"status": "Accepted"})

    @on("MeterValues", skip_schema_validation=True)
    def metered(self, **_: object) -> call_result.MeterValues:
        return call_result.MeterValues()

    async def limit(self) -> None:
        periods = [{"start_period": 0, "limit": 6}]
        schedule = {"start_schedule": now(), "duration": 7200, "charging_rate_unit": "A"}
        profile = {
            "charging_profile_id": 1,
            "transaction_id": 1,
            "stack_level": 0,
            "charging_profile_purpose": "TxProfile",
            "charging_profile_kind": "Absolute",
            "valid_to": now(),
            "charging_schedule": {**schedule, "charging_schedule_period": periods},
        }
        await self.call(call.SetChargingProfile(1, profile), skip_schema_validation=True)


chargers: dict[str, Charger] = {}


async def admit(socket: ServerConnection) -> None:
    chargers[socket.request.path] = charger = Charger(socket.request.path, socket, response_timeout=120)
    with contextlib.suppress(ConnectionClosed):
        await charger.start()


async def main() -> None:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    options = {"subprotocols": ["ocpp1.6"], "ping_interval": None, "compression": None, "backlog": 4096}
    async with serve(admit, "127.0.0.1", 0, open_timeout=None, **options) as server:
        print(server.sockets[0].getsockname()[1], flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            await asyncio.gather(*(charger.limit() for charger in list(chargers.values())[: int(line)]))


asyncio.run(main())
