# knitbrake boot.py: motor off, brake on and full torque, before anything else runs.
import json

from machine import Pin

try:
    with open("outputs.json") as outputs:
        for number, safe in json.load(outputs):
            Pin(number, Pin.OUT, value=safe)
except (OSError, ValueError):
    pass  # The pins still float, and the wiring's pull-downs hold them safe.
