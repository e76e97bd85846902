"""A failure with an exit code of its own."""

from planner.errors import PadhopError


class ExitError(PadhopError):
    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code
