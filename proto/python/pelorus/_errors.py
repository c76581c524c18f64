from __future__ import annotations


class _CodedError(Exception):
    """`code` is stable; the text names the field, the value and the remedy."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class ServiceError(_CodedError):
    """The service refused something."""


class InputError(_CodedError, ValueError):
    """An array, a setting or the tensors are wrong."""
