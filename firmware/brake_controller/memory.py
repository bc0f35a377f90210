"""What must outlive a reset: the fault, the service warning, and whether the machine was running."""

from shared_calc import codes, protocol

_FILE = "state.txt"
_KEYS = ("fault", "service", "running")


class Memory:
    def __init__(self) -> None:
        self.fault: int = codes.NONE
        self.service = 0
        self.running = 0
        try:
            with open(_FILE, "rb") as file:
                line = protocol.decode(file.read(200))
        except OSError:
            return
        if line is None:
            self.running = 1  # Torn by a power cut, so assume the worst.
        else:
            self.fault, self.service, self.running = (int(line[1][key]) for key in _KEYS)

    def keep(self, fault: int, service: int, running: int) -> None:
        """Write the file, if anything changed. A write that fails waits for the next change."""
        if fault != self.fault or service != self.service or running != self.running:
            self.fault, self.service, self.running = fault, service, running
            with open(_FILE, "wb") as file:
                file.write(protocol.encode("state", zip(_KEYS, (fault, service, running))))
