"""The built wheel, installed outside the checkout, runs the main job."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import polars as pl

CHECKOUT = Path(__file__).parents[1]


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install_wheel(folder):
    """A new environment with our wheel. It borrows the dependencies, but not our source."""
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, CHECKOUT)
    (wheel,) = folder.glob("*.whl")
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel)
    (packages,) = (folder / "env").glob("lib/*/site-packages")
    # Python does not read the .pth files of a folder added this way, so the checkout stays out.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return python.with_name("stockplan"), packages


def make_read_only(packages):
    """Root ignores permissions, so files also stand where a cache folder could be made."""
    for cache in list(packages.rglob("__pycache__")):
        for file in cache.iterdir():
            file.unlink()
        cache.rmdir()
        cache.touch()
    for path in packages.rglob("*"):
        path.chmod(0o555)


def test_the_wheel_plans_from_a_folder_with_the_users_own_flows_and_tasks(tmp_path):
    command, packages = install_wheel(tmp_path / "install")
    make_read_only(packages)
    installed = set(packages.rglob("*"))
    work = tmp_path / "work"
    (work / "flows").mkdir(parents=True)
    for name in ("flows/__init__.py", "tasks.py", "warehouse.py"):
        (work / name).write_text("open(__file__ + '.imported', 'w'); raise SystemExit(9)")
    rows = [f"0{item},2025-03-{day:02d},{day % 5}" for item in (1, 2) for day in range(3, 31)]
    (work / "sales.csv").write_text("\n".join(["item,date,quantity", *rows]))
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PREFECT_", "STOCKPLAN_", "NUMBA_", "PYTHON"))
    } | {"XDG_CACHE_HOME": str(tmp_path / "cache")}

    try:
        run(command, "plan", "--demand", "sales.csv", cwd=work, env=environment)
    finally:
        for path in installed:
            path.chmod(0o755)

    parameters = pl.read_parquet(work / "published" / "current" / "parameters.parquet")
    assert parameters["item"].to_list() == ["01", "02"]
    assert (parameters["reorder_point"] > 0).all()
    report = (work / "published" / "current" / "report.html").read_text(encoding="utf-8")
    assert "var uPlot=" in report
    assert "The MIT License" in report
    assert not list(work.rglob("*.imported"))
    assert set(packages.rglob("*")) == installed
    assert list((tmp_path / "cache").rglob("*.nbi")), "compiled code belongs in the user's cache"
