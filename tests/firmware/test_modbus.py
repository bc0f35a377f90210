"""pymodbus is the client, and the firmware on the virtual board the server."""

import struct
import time

import pytest
import serial
from pymodbus.client import ModbusSerialClient
from pymodbus.framer import FramerRTU

from machines import ko2, ko2_text
from virtual_boards import run, virtual_board

BUS = {
    "pico": "\n[modbus]\naddress = 17\ntx = 12\nrx = 13\nde = 14\n",
    "esp32": "\n[modbus]\naddress = 17\ntx = 17\nrx = 16\n",
}


@pytest.fixture(scope="module", params=BUS)
def bus(request):
    with virtual_board(ko2(request.param, BUS[request.param]), stops=2) as (_, url):
        yield url


def frame(*data):
    return bytes(data) + struct.pack(">H", FramerRTU.compute_CRC(bytes(data)))


def test_the_register_map(bus):
    with ModbusSerialClient(bus, timeout=3) as client:
        registers = client.read_holding_registers(0, count=18, device_id=17).registers
        assert client.read_input_registers(10, count=3, device_id=17).registers == [0, 2, 1]
    assert registers[:13] == [1, 0, 0, 0, 2000, 1, 0, 0, 0, 0, 0, 2, 1]
    assert registers[13:] == pytest.approx([1100, 1360, 134, 1, 100], rel=0.05)


def test_exceptions(bus):
    with ModbusSerialClient(bus, timeout=3) as client:
        assert client.write_register(1, 2, device_id=17).exception_code == 1
        assert client.write_registers(1, [2] * 30, device_id=17).exception_code == 1
        assert client.read_coils(0, device_id=17).exception_code == 1
        assert client.read_holding_registers(17, count=2, device_id=17).exception_code == 2
        assert client.read_holding_registers(1, device_id=17).registers == [0]


def test_other_addresses_and_bad_frames_get_silence_and_do_no_harm(bus):
    good = frame(17, 3, 0, 0, 0, 1)
    with serial.serial_for_url(bus, timeout=3) as line:
        for bad in (
            frame(18, 3, 0, 0, 0, 1),
            frame(0, 3, 0, 0, 0, 1),
            good[:-1] + b"\0",
            good[:3],
            good * 34,
        ):
            line.write(bad)
            time.sleep(0.3)
        line.write(frame(17, 3, 0, 0, 0, 0))
        assert line.read(5) == frame(17, 0x83, 3)
        line.write(good)
        assert line.read(7) == frame(17, 3, 2, 0, 1)


def test_a_running_machine_shows_its_speed_and_armed_torque():
    with (
        virtual_board(ko2(extra=BUS["pico"]), stops=0, knitting=True) as (_, url),
        ModbusSerialClient(url) as client,
    ):
        readings = (client.read_holding_registers(1, count=4, device_id=17).registers for _ in range(1000))
        assert any(
            found == pytest.approx([2, 1, 1100, 1305], abs=4) for found in readings if found[:2] == [2, 1]
        )


def test_a_reply_at_the_end_of_a_stop_and_a_stalled_host_make_no_fault():
    """For one of these counts of unread lines, the `held` event is the first not to fit the USB buffer."""

    def stalled_with(unread):
        def scenario(s):
            s.run_at(0.5)
            s.act("host", "stalled")
            s.send(b"?\r" * unread)
            s.wait(100)
            s.break_thread()
            s.wait(s.design.rest_ms - 50)
            s.act("bus", list(frame(17, 3, 0, 0, 0, 18)))
            s.wait(1200)
            s.act("host", "reading")
            s.expect_status(state="held", fault="none", stops=1)

        return scenario

    for result in run(ko2(extra=BUS["pico"] + "baud = 9600\n"), map(stalled_with, range(7))):
        assert result.failures == []


@pytest.mark.parametrize(
    ("tx", "rx", "complaint"),
    [(10, 13, "modbus.tx = 10 cannot serve"), (12, 9, "another UART"), (8, 9, "torque_pwm")],
)
def test_pins_are_checked(knitbrake, tmp_path, tx, rx, complaint):
    (tmp_path / "m.toml").write_text(ko2_text(extra=f"\n[modbus]\naddress = 1\ntx = {tx}\nrx = {rx}\n"))
    assert complaint in knitbrake("table", "m.toml", status=2).stderr
