"""Prints, as JSON, frames that cantools encodes from seeded values. Usage: encode.py DBC"""

import json
import random
import sys

import cantools

random.seed(1)


def value(signal):
    least = -(1 << signal.length - 1) if signal.is_signed else 0
    most = least + (1 << signal.length) - 1
    return random.choice([least, most, *(random.randint(least, most) for _ in range(4))])


def frame(message):
    values = {signal.name: value(signal) for signal in message.signals}
    data = message.encode(values, scaling=False)
    return {"message": message.name, "values": values, "data": list(data)}


messages = cantools.database.load_file(sys.argv[1], strict=True).messages
json.dump([frame(message) for message in messages for _ in range(8)], sys.stdout)
