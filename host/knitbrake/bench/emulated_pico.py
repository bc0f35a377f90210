"""A Pico with stock MicroPython in rp2040py, run in the caller's thread, with a USB host that behaves."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from knitbrake.build import Files
from knitbrake.errors import BoardError, missing_extra

MICROPYTHON = "1.25.0"
_IMAGE = "RPI_PICO-20250415-v1.25.0.uf2"
_FLASH_START = 0x10000000
_WATCHDOG_CTRL = 0x40058000
_SIE_SUSPENDED = 1 << 4
_SPARE_RAM = 0x20041000  # the far end of core 0's stack


class EmulatedPico:
    def __init__(self, files: Files) -> None:
        image = self.image()
        from rp2040py.boards import BOARDS, resolve_layout
        from rp2040py.device.base_device import BaseDevice

        self._layout = resolve_layout(BOARDS["pico"], "micropython")
        self._device = BaseDevice(board=dataclasses.replace(BOARDS["pico"], image=image, layout=self._layout))
        self.mcu: Any = self._device.mcu
        self.received = bytearray()
        self.on_line: Callable[[str], None] = lambda text: None
        self.on_reset: Callable[[], None] = lambda: None
        self._line = b""
        self._outgoing = bytearray()
        self._flood = b""
        self._wanted: tuple[int, int] | None = None  # the endpoint and size of a read that waits for data
        self._stalled = False
        self._timer = self.mcu.clock.create_alarm(self.pause)
        self._attach_host()
        for uart in self.mcu.uart:
            uart.check_interrupts = partial(self._uart_interrupts, uart)
        self._load(files)
        self.mcu.core.pc = _FLASH_START

    @staticmethod
    def image() -> Path:
        """The stock MicroPython image. Raises BoardError, with the mend, if the emulator cannot run."""
        try:
            import littlefs  # noqa: F401
            import rp2040py  # noqa: F401
        except ImportError:
            raise missing_extra("The emulated Pico", "emulator") from None
        path = Path.home() / ".cache" / "rp2040py" / _IMAGE
        if not path.is_file():
            raise BoardError(
                f"The emulated Pico needs MicroPython {MICROPYTHON}. Download {_IMAGE} from "
                f"https://micropython.org/download/RPI_PICO/ into {path.parent}."
            )
        return path

    @property
    def now_ns(self) -> float:
        return float(self.mcu.clock.nanos)

    def output(self, number: int) -> int | None:
        """A pin's level, or None while it is not driven."""
        state = int(self.mcu.gpio[number].value)
        return state if state < 2 else None

    def run_while(self, going: Callable[[], bool]) -> None:
        while going():
            self.run_once(1e6)

    def pause(self) -> None:
        self._device.simulator.stopped = True

    def run_once(self, span_ns: float) -> None:
        """Run for this long at most: `pause` ends it sooner."""
        self._timer.schedule(span_ns)
        self._device.simulator.stopped = False
        self._device.simulator._execute_batch()
        self._timer.cancel()

    def run_for(self, span_ns: float) -> None:
        end = self.now_ns + span_ns
        while self.now_ns < end - 1:
            self.run_once(end - self.now_ns)

    def power_cycle(self) -> None:
        from rp2040py.device.base_device import ResetCause

        # Losing power stops a watchdog. rp2040py would let it run on, and fire during the boot.
        self.mcu.write_uint32(_WATCHDOG_CTRL, 0)
        self._reset(ResetCause.POWER_ON)

    def hang(self) -> None:
        """Send the CPU into an endless loop. PIO and PWM go on."""
        self.mcu.write_uint32(_SPARE_RAM, 0xE7FEB672)  # cpsid i; b .
        self.mcu.core.pc = _SPARE_RAM

    def _reset(self, cause: Any) -> None:
        self._wanted = None
        self._outgoing.clear()
        self._line = b""
        self._device.hard_reset(cause=cause)
        self.on_reset()

    def _uart_interrupts(self, uart: Any) -> None:
        """rp2040py holds the transmit interrupt on for good, which hangs MicroPython. Silicon raises it
        when the FIFO drains, and this FIFO never fills."""
        self.mcu.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))

    # Flash

    def _filesystem(self) -> Any:
        from littlefs import LittleFS

        layout = self._layout
        return LittleFS(
            block_size=layout.fs_blocksize,
            block_count=layout.fs_blockcount,
            prog_size=256,
        )

    def _load(self, files: Files) -> None:
        filesystem = self._filesystem()
        for name, content in files.items():
            if "/" in name:
                filesystem.makedirs(name.rpartition("/")[0], exist_ok=True)
            with filesystem.open(name, "wb") as file:
                file.write(content)
        image = filesystem.context.buffer
        self.mcu.flash[self._layout.fs_start : self._layout.fs_start + len(image)] = image

    def filesystem_image(self) -> bytes:
        layout = self._layout
        return bytes(
            self.mcu.flash[layout.fs_start : layout.fs_start + layout.fs_blocksize * layout.fs_blockcount]
        )

    def files(self) -> Files:
        filesystem = self._filesystem()
        filesystem.unmount()
        filesystem.context.buffer[:] = self.filesystem_image()
        filesystem.mount()
        files = {}
        for folder, _, names in filesystem.walk("/"):
            for name in names:
                with filesystem.open(f"{folder}/{name}", "rb") as file:
                    files[f"{folder}/{name}".lstrip("/")] = file.read()
        return files

    # USB

    def _attach_host(self) -> None:
        """rp2040py's own host answers every read at once with an empty packet, which costs the
        CPU 60 % of its time. A real host stays quiet until it has something to send."""
        from rp2040py.device.base_device import ResetCause

        usb = self.mcu.usb_ctrl
        control_read, buffer_ready = usb.on_endpoint_read, usb._indicate_buffer_ready

        def read(endpoint: int, size: int) -> None:
            if endpoint == 0:
                control_read(endpoint, size)
            else:
                self._wanted = (endpoint, size)
                self.send(b"")

        def ready(endpoint: int, out: bool) -> None:
            if out or endpoint == 0 or not self._stalled:
                buffer_ready(endpoint, out)

        usb.on_endpoint_read, usb._indicate_buffer_ready = read, ready
        self._frames = self.mcu.clock.create_alarm(self._next_frame)
        self._next_frame()
        self._device.cdc.on_serial_data = self._receive
        self.mcu.watchdog.on_watchdog_trigger = lambda: self._reset(ResetCause.WATCHDOG)

    def send(self, data: bytes) -> None:
        self._outgoing += data
        if self._wanted:
            endpoint, size = self._wanted
            while self._flood and len(self._outgoing) < size:
                self._outgoing += self._flood
            if self._outgoing:
                self._wanted = None
                self.mcu.usb_ctrl.endpoint_read_done(endpoint, bytes(self._outgoing[:size]), 50)
                del self._outgoing[:size]

    def flood(self, pattern: bytes) -> None:
        self._flood = pattern
        self.send(b"")

    def set_host(self, mode: str) -> None:
        """`stalled`: it holds the port and does not read. `unplugged`: its frames end as well."""
        self._stalled = True
        if mode == "unplugged":
            self._frames.cancel()
            self.mcu.clock.create_alarm(self._suspend).schedule(3e6)

    def _next_frame(self) -> None:
        self.mcu.usb_ctrl._sof_frame_number += 1
        self._frames.schedule(1e6)

    def _suspend(self, flagged: bool = True) -> None:
        """rp2040py does not let the CPU clear this flag, so it is taken back once the handler has run."""
        usb = self.mcu.usb_ctrl
        usb._sie_status = usb._sie_status & ~_SIE_SUSPENDED | _SIE_SUSPENDED * flagged
        usb._sie_status_updated()
        if flagged:
            self.mcu.clock.create_alarm(partial(self._suspend, False)).schedule(10_000)

    def _receive(self, data: bytes) -> None:
        self.received += data
        *lines, self._line = (self._line + data).split(b"\n")
        for line in lines:
            self.on_line(line.decode(errors="replace"))
