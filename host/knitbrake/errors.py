"""The failures that a user can mend. A message names the cause and the mend."""


class KnitbrakeError(Exception):
    exit_status = 2


class InputError(KnitbrakeError):
    """A file or an option is wrong."""


class MissingKeys(InputError):
    def __init__(self, message: str, keys: list[str]) -> None:
        super().__init__(message)
        self.keys = keys


class BoardError(KnitbrakeError):
    """A board is missing, silent or not the right one."""


class CheckError(KnitbrakeError):
    """The input is sound, but the design cannot work or a check failed."""

    exit_status = 1


class InputWarning(UserWarning):
    """The input was read, but may not say what its author meant."""


def missing_extra(what: str, extra: str) -> BoardError:
    return BoardError(
        f'{what} needs the `{extra}` extra. In knitbrake\'s folder, run: python -m pip install ".[{extra}]"'
    )
