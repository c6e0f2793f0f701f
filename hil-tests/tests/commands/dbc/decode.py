"""Prints, as JSON, what cantools makes of a DBC and of a bus log. Usage: decode.py DBC [LOG]"""

import json
import logging
import sys

import can
import cantools

logging.basicConfig(stream=sys.stdout, level=logging.WARNING)  # A warning spoils the JSON.
database = cantools.database.load_file(sys.argv[1], strict=True)


def decode(frame):
    message = database.get_message_by_frame_id(frame.arbitration_id, frame.is_extended_id)
    assert (message.is_extended_frame, message.length) == (frame.is_extended_id, frame.dlc)
    signals = message.decode(frame.data, decode_choices=False, scaling=False)
    return {"message": message.name, "time": frame.timestamp, "data": list(frame.data), **signals}


def describe(message):
    return {
        "senders": message.senders,
        "receivers": sorted(message.receivers),
        "cycle": message.cycle_time,
        "send_type": message.send_type,
    }


def layout(s):
    return [s.start, s.length, s.byte_order, s.is_signed, s.scale, s.offset, s.unit]


json.dump(
    {
        "nodes": [node.name for node in database.nodes],
        "messages": {message.name: describe(message) for message in database.messages},
        "signals": {m.name: {s.name: layout(s) for s in m.signals} for m in database.messages},
        "frames": [decode(frame) for log in sys.argv[2:] for frame in can.LogReader(log)],
    },
    sys.stdout,
)
