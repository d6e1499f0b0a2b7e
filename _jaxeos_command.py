"""Starts the `jaxeos` command. It stands outside the package, so that it runs before JAX loads."""

import gc
import signal


def main() -> None:
    gc.set_threshold(100_000)  # Tracing makes millions of objects, and few are garbage.
    # Loading takes a second, during which Ctrl-C should end the process with no traceback.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    from jaxeos.cli.main import main as run

    signal.signal(signal.SIGINT, handler)
    run()
