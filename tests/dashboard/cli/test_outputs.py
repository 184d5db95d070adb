"""One run at a time on an --out, stray files in it, and consoles that lack the symbols."""

import io
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from multipoint_explorer.cli.main import main

COMMANDS = {
    "figures": "figures",
    "export": "export --force",
    "sweep": "sweep m.npz:H0 m.npz:a m.npz:b --resolution 11 --force",
    "train": "train m.npz:H0 m.npz:a --box 0 1 --force",
}
# A real run that stops once its work has begun.
STALLED = """
import sys
from multipoint_explorer.cli import main, training
training.Emulator.train = lambda *args, **options: print("working", flush=True) or sys.stdin.read()
main.main(sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    np.savez("m.npz", H0=np.diag([0.0, 3.0]), a=flip, b=1.1 * flip)


def run(command, out="out"):
    return main([*COMMANDS[command].split(), "--out", out])


@contextmanager
def other_run():
    """Killed at the end."""
    command = [sys.executable, "-c", STALLED, *COMMANDS["train"].split(), "--out", "out"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        try:
            assert process.stdout.readline().strip() == b"working"
            yield
        finally:
            process.kill()


def test_a_second_run_is_told_before_it_computes_and_a_killed_one_blocks_nothing(capsys, tmp_path):
    Path("folder").mkdir()
    with other_run():
        for command in COMMANDS:
            for out in ("out", str(tmp_path / "folder" / ".." / "out")):
                assert run(command, out) == 1
                said = f"Another run is writing to {out}. Wait until it ends, or choose another --out."
                assert capsys.readouterr() == ("", f"multipoint: {said}\n")  # and no progress bar
        assert run("train", "beside") == 0
    assert run("train") == 0
    assert sorted(os.listdir()) == ["beside", "folder", "m.npz", "out"]


def test_an_out_that_cannot_be_written_is_refused_by_its_own_name(capsys):
    assert run("train", "m.npz/out") == 1
    assert "Cannot write to m.npz" in capsys.readouterr().err


def test_the_longest_file_name_can_be_locked():
    assert run("train", "é" * 123) == 0


def test_stray_files_block_nothing_but_the_users_do(capsys):
    def browse(folder):
        Path(folder).mkdir(exist_ok=True)
        for name in ("Thumbs.db", "Desktop.ini", ".DS_Store", "._maps.png"):
            Path(folder, name).touch()

    unforced = [*COMMANDS["sweep"].split()[:-1], "--out", "out"]
    for folder in ("out", "out.partial", "model.partial"):
        browse(folder)
    assert main(unforced) == 0
    browse("out")
    assert main(unforced) == 1 and "Add --force" in capsys.readouterr().err
    assert run("sweep") == 0 and run("train", "model") == 0
    assert sorted(os.listdir()) == ["m.npz", "model", "out"]

    Path("out", ".notes").touch()
    assert run("sweep") == 1 and "such as .notes" in capsys.readouterr().err


def printed(monkeypatch, encoding, *arguments):
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with monkeypatch.context() as patch, suppress(SystemExit):
        patch.setattr(sys, "stdout", console)
        patch.setattr(sys, "stderr", console)
        main(arguments)
    return " ".join(console.buffer.getvalue().decode(encoding).split())


@pytest.mark.parametrize("encoding", ["cp437", "cp1252", "ascii"])
def test_a_console_without_the_symbols_gets_them_spelt_out(monkeypatch, encoding):
    for command in ("serve", *COMMANDS):
        text = printed(monkeypatch, encoding, command, "--help")
        assert text.startswith("usage:") and "\\" not in text and "?" not in text
    assert "the slider for l, 0 to 8" in printed(monkeypatch, encoding, "export", "--help")
    assert "H0 + theta1 A1" in printed(monkeypatch, encoding, "train", "--help")
    assert "Order l: " in printed(monkeypatch, encoding, "export", "order=9", "--out", "page.html")
    said = printed(monkeypatch, encoding, *COMMANDS["train"].split(), "--out", "模")
    assert said.endswith("Wrote \\u6a21") and Path("模").exists()


def test_a_console_with_the_symbols_keeps_them(monkeypatch):
    assert "the slider for ℓ" in printed(monkeypatch, "utf-8", "export", "--help")
