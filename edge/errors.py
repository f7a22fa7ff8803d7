"""The one exception that users are meant to read."""


class InputError(ValueError):
    """A profile, file or option cannot be used. The text says what, where, and what to do."""
