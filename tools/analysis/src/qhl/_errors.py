"""The engine's failures and warnings, with the messages of the command line."""


class Error(Exception):
    """The engine has failed. `code` is the exit code that the command line would give."""

    code = 70


class InputError(Error, ValueError):
    """A wrong job, data file or argument."""

    code = 2


class ImpossibleDataError(Error):
    """No hypothesis of the model can produce a recorded outcome."""

    code = 65


class FileOrDeviceError(Error, OSError):
    """A file could not be written, or a device has failed."""

    code = 74


class EngineWarning(UserWarning):
    """A reason to doubt a result, or a choice that was made in reading the input."""


def from_engine(code: int, message: str) -> Error:
    kinds = {kind.code: kind for kind in (InputError, ImpossibleDataError, FileOrDeviceError)}
    return kinds.get(code, Error)(message)
