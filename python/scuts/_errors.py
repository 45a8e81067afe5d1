"""The package's exceptions."""


class Error(Exception):
    """The base of every exception that scuts raises."""


class FileError(Error, OSError, ValueError):
    """A file cannot be read or written, or does not hold what it should."""


class ModelError(Error, ValueError):
    """A model is not valid, or scuts cannot hold it. The message names the component."""


class OptionError(Error, ValueError):
    """An option or a decision is not valid, or the chosen method refuses the model."""
