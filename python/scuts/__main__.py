"""The `scuts` command."""

import os
import signal
import sys
from pathlib import Path

from . import _native


def main() -> None:
    """Runs the command line, and exits with its code."""
    # The command handles Ctrl-C itself, or else ends at once as the native binary does.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # `reproduce` starts the running program as its worker, and that is Python: see _worker.
    os.environ["PYTHONPATH"] = str(Path(__file__).with_name("_worker"))
    os.environ["SCUTS_EXTENSION"] = _native.__file__
    # Work that a limit abandoned ends with the process, so Python's clean-up is skipped.
    os._exit(_native.run_command(["scuts", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
