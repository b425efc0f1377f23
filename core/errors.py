"""The exceptions. Each message names the cause and a way on, in an analyst's words."""


class KrigingError(Exception):
    """Anything that the user can put right. The message says how.

    Example:
        >>> from spacetime_kriging import core
        >>> try:
        ...     core.prepare("no_such_table.csv")
        ... except core.KrigingError as error:
        ...     print("no_such_table.csv" in str(error))
        True
    """


class DataError(KrigingError):
    """The observations, targets or covariates cannot be used as they are."""


class ModelError(KrigingError):
    """A model or model file is invalid, or does not suit the data."""


class SettingsError(KrigingError):
    """A setting is unreadable, out of range or in conflict with another."""


class LimitError(KrigingError):
    """The job is beyond a documented limit, or beyond this machine's memory or disk."""


class OutputError(KrigingError):
    """A result could not be written."""


class Cancelled(KrigingError):  # noqa: N818 - not a fault
    """The run was stopped, because `is_cancelled` of its `Progress` returned True.

    Example:
        >>> from spacetime_kriging import core
        >>> stop = core.Progress(is_cancelled=lambda: True)
        >>> try:
        ...     core.prepare("sample_data/pm10_germany_2005.csv", progress=stop)
        ... except core.Cancelled:
        ...     print("Stopped")
        Stopped
    """

    def __init__(self, message: str = "Cancelled.") -> None:
        super().__init__(message)
