"""The root of every error that Hushcast raises on purpose."""


class HushcastError(Exception):
    """A failure that the user can act on. Its message never holds a true value."""


class InputError(HushcastError, ValueError):
    """A figure, file or parameter that cannot be used."""
