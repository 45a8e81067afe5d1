"""Makes an interpreter that `scuts reproduce` has started run the command, and not a script.

The command puts this folder on its children's PYTHONPATH, so Python imports this module at its
start. The extension is loaded by its path, because the child is outside any virtual environment.
"""

import os
import signal
import sys
from importlib.machinery import ExtensionFileLoader, ModuleSpec
from importlib.util import module_from_spec

signal.signal(signal.SIGINT, signal.SIG_DFL)
loader = ExtensionFileLoader("_native", os.environ["SCUTS_EXTENSION"])
extension = module_from_spec(ModuleSpec(loader.name, loader, origin=loader.path))
loader.exec_module(extension)
os._exit(extension.run_command(["scuts", *sys.orig_argv[1:]]))
