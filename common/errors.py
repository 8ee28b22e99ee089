"""The errors that reach a user as one line, without a traceback."""


class InputError(ValueError):
    """The caller's options or data cannot be used. The command line exits with status 2."""


class ConfigError(InputError):
    """A parameter lies outside what the arithmetic or the hardware can hold."""


class ToolError(RuntimeError):
    """An outside tool is missing, too old, or failed. The command line exits with status 1."""
