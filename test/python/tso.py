"""A TSO on the Python package `c104`, which dials the gateway over IEC 60870-5-104.

Usage: TZ=UTC tso.py PORT. Each line that it reads is "ADDRESS MW", a setpoint for 1001 or for the unknown 1002.
It answers with one JSON line: whether the gateway confirmed, and the values that it has heard, null where invalid.
"""

import json
import queue
import sys
import time

import c104

MEASUREMENTS = range(2001, 2008)
READY = 3001
EVERY_STATION = 65535
PATIENCE_S = 30

client = c104.Client(tick_rate_ms=50, command_timeout_ms=200)
connection = client.add_connection(ip="127.0.0.1", port=int(sys.argv[1]), init=c104.Init.MUTED)
station = connection.add_station(common_address=1)
heard = [station.add_point(io_address=address, type=c104.Type.M_ME_NC_1) for address in MEASUREMENTS]
heard.append(station.add_point(io_address=READY, type=c104.Type.M_SP_TB_1))
setpoints = {address: station.add_point(io_address=address, type=c104.Type.C_SE_NC_1) for address in (1001, 1002)}
answers = queue.Queue()


# What transmit() returns will not do: it misses a confirmation that comes before it has begun to wait.
def on_frame(connection: c104.Connection, data: bytes) -> None:
    frame = c104.explain_bytes_dict(apdu=data)
    if frame.get("type") == c104.Type.C_SE_NC_1:
        answers.put(frame["cot"] == c104.Cot.ACTIVATION_CON and not frame["negative"])
    elif frame.get("type") == c104.Type.C_CS_NA_1:
        answers.put(not frame["negative"])


def report():
    confirmed = answers.get(timeout=PATIENCE_S)
    values = {point.io_address: point.value if point.quality.is_good() else None for point in heard}
    print(json.dumps({"confirmed": confirmed, "values": values}), flush=True)


def wait_for(state):
    deadline = time.monotonic() + PATIENCE_S
    while connection.state != state:
        if time.monotonic() > deadline:
            sys.exit(f"the connection is {connection.state}, not {state}")
        time.sleep(0.01)


connection.on_receive_raw(on_frame)
client.start()
# Left to itself, c104 now and then connects and never sends STARTDT.
wait_for(c104.ConnectionState.OPEN_MUTED)
connection.unmute()
wait_for(c104.ConnectionState.OPEN)
connection.interrogation(common_address=EVERY_STATION, wait_for_response=False)
connection.clock_sync(common_address=1, wait_for_response=False)
report()

for line in sys.stdin:
    address, megawatts = line.split()
    setpoint = setpoints[int(address)]
    setpoint.value = float(megawatts)
    setpoint.transmit(cause=c104.Cot.ACTIVATION)
    report()
client.stop()
