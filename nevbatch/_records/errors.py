"""The one exception that callers are expected to catch."""


class InputError(ValueError):
    """The input or the settings are wrong as a whole. The message gives cause and remedy."""
