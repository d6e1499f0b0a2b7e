"""Starts the `jaxeos` command. It stands outside the package, so that it runs before JAX loads."""

import signal


def main() -> None:
    # Loading takes a second, during which Ctrl-C should end the process with no traceback.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    from jaxeos.cli.main import main as run

    signal.signal(signal.SIGINT, handler)
    run()
