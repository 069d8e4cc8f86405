from typing import NamedTuple

import pytest

from graspopt.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds pinch.csv. The notice of compiling is left out."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    (tmp_path / "pinch.csv").write_text(
        "name,x,y,z,nx,ny,nz,mu\nthumb,0.03,0,0,-1,0,0,0.8\nindex,-0.03,0,0,1,0,0,0.2\n"
    )

    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        return Run(status, out, "".join(x for x in err.splitlines(True) if "compiling" not in x))

    return run
