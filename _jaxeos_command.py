"""Starts the `jaxeos` command. It stands outside the package, so that it runs before JAX loads."""

import gc
import signal
import sys


def main() -> None:
    gc.set_threshold(100_000)  # Tracing makes millions of objects, and few are garbage.
    # Loading takes a second, during which Ctrl-C should end the process with no traceback.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    from jaxeos.cli.main import main as run

    signal.signal(signal.SIGINT, handler)
    # By an exception, so that a file that is half written is removed.
    for name in {"SIGTERM", "SIGHUP"}.intersection(vars(signal)):
        if signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    run()
