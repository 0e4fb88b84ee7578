"""How a test works a back office: orders come as JSON lines on standard input, and answers go to standard output."""

import asyncio
import json
import logging
import sys

HOST = "127.0.0.1"
KNOWN_TAG = "CUSTOMER"
METER_INTERVAL_S = 300
MEASURANDS = "Energy.Active.Import.Register,SoC"
SITE_LIMIT_A = 28.0


def say(**event):
    print(json.dumps(event), flush=True)


def verdict_on(tag):
    return "Accepted" if tag == KNOWN_TAG else "Invalid"


def schedule_of(amps):
    return {"charging_rate_unit": "A", "charging_schedule_period": [{"start_period": 0, "limit": amps}]}


class Books(logging.Handler):
    """What a back office has on file. As a log handler it gets each frame that `ocpp` reads, and its complaints."""

    def __init__(self):
        super().__init__()
        self.logins, self.tags, self.bills, self.frames, self.complaints = [], [], [], [], []
        self.tasks = set()

    def listen_to(self, logger_name, level):
        logger = logging.getLogger(logger_name)
        logger.setLevel(level)
        logger.addHandler(self)
        logger.propagate = False

    def emit(self, record):
        if record.levelno >= logging.WARNING:
            self.complaints.append(self.format(record))
        elif "receive message" in str(record.msg):
            self.frames.append(json.loads(record.args[1]))

    def in_background(self, work):
        """A failure is printed at once, with its traceback."""
        task = asyncio.create_task(work)
        task.add_done_callback(asyncio.Task.result)
        self.tasks.add(task)

    async def read(self):
        return {name: getattr(self, name) for name in ("logins", "tags", "bills", "frames", "complaints")}


async def take_orders(port, orders):
    """Each line is `[number, order, ...arguments]`. It returns when the test closes the input, or dies."""
    say(event="listening", url=f"ws://{HOST}:{port}/ocpp")
    while line := await asyncio.to_thread(sys.stdin.readline):
        number, order, *arguments = json.loads(line)
        say(number=number, answer=await orders[order](*arguments))
