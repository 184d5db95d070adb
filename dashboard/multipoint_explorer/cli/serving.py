"""`multipoint serve`: `panel serve` on the installed page, with defaults for a classroom."""

import argparse
import errno
import socket
import sys

from panel.command import main as panel_main

from mpcore import InputError
from multipoint_explorer.resources import APP


def serve(options: argparse.Namespace) -> None:
    if not 0 < options.port < 2**16 or options.num_procs < 1:
        raise InputError("--port must be from 1 to 65535, and --num-procs at least 1.")
    try:
        family = socket.AF_INET6 if ":" in options.address else socket.AF_INET
        socket.create_server((options.address, options.port), family=family).close()
    except OSError as error:
        hint = "Choose another with --port." if error.errno == errno.EADDRINUSE else "Check --address."
        raise InputError(
            f"Cannot listen on {options.address}, port {options.port}: {error.strerror}. {hint}"
        ) from error
    names = {"localhost", "127.0.0.1", *([options.address] if family == socket.AF_INET else [])} - {"0.0.0.0"}
    origins = [f"{name}:{options.port}" for name in names] + options.allow_websocket_origin
    import multipoint_explorer.shell.page  # noqa: F401  (now, so that the first visitor does not wait for it)
    from multipoint_explorer.scenario.model import load_model

    if options.model:
        load_model(options.model)  # before Panel forks, so that all processes share one run of the file

    # Panel's command reads sys.argv, whatever it is passed.
    sys.argv = [
        *("panel", "serve", str(APP)),
        *(f"--address={options.address}", f"--port={options.port}", f"--num-procs={options.num_procs}"),
        *(f"--allow-websocket-origin={origin}" for origin in origins),
        *(["--prefix", options.prefix] if options.prefix else []),
        *(["--show"] if options.show else []),
        *(["--args", options.model] if options.model else []),
    ]
    panel_main()
