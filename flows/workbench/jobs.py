"""Run each change in a process of its own, as a command would, and follow its progress."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from typing import Any

from flows.workbench.change import Change
from stockplan.errors import InputError
from warehouse.workspace import Workspace

# Older jobs are forgotten. What they did is among the plans and loads, and in Prefect's history.
_MOST_KEPT = 200
# More than this many waiting are clicks that were not meant.
_MOST_WAITING = 20
_PROGRESS = re.compile(r"\[ *[\d.]+ s\] (.*)")


@dataclass
class Job:
    """`result` is the worker's, and `failure` says why there is none."""

    id: str
    change: Change
    steps: list[str] = field(default_factory=list)
    output: str = ""
    result: dict[str, Any] | None = None
    failure: str | None = None
    process: subprocess.Popen[str] | None = None

    @property
    def done(self) -> bool:
        return self.result is not None or self.failure is not None


class Jobs:
    """Changes run in turn, as there is one writer. Trials only read, and have their own turns."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._jobs = workspace, dict[str, Job]()
        self._writing, self._trying = ThreadPoolExecutor(1), ThreadPoolExecutor(1)

    def start(self, change: Change) -> Job:
        """The same change, asked for again while it runs, is the same job."""
        for job in (running := self.running()):
            if job.change == change:
                return job
        if len(running) >= _MOST_WAITING:
            raise InputError(f"{len(running)} changes are waiting already. Let them finish first.")
        job = Job(token_hex(8), change)
        self._jobs = dict([*self._jobs.items(), (job.id, job)][-_MOST_KEPT:])
        (self._trying if change.action == "try" else self._writing).submit(self._run, job)
        return job

    def get(self, job_id: str) -> Job | None:
        return self._jobs.get(job_id)

    def running(self) -> list[Job]:
        return [job for job in self._jobs.values() if not job.done]

    def stop(self) -> None:
        """Drop what waits, and interrupt what runs. No load or plan is left half done."""
        for queue in (self._writing, self._trying):
            queue.shutdown(wait=False, cancel_futures=True)
        for process in (job.process for job in self.running() if job.process):
            process.terminate()
            process.wait()

    def _run(self, job: Job) -> None:
        try:
            with TemporaryDirectory(prefix="stockplan-") as folder:
                self._follow(job, Path(folder))
        except Exception as error:
            job.failure = f"{type(error).__name__}: {error}"

    def _follow(self, job: Job, folder: Path) -> None:
        (folder / "change.json").write_text(json.dumps(asdict(job.change)), encoding="utf-8")
        # -P keeps the working folder out of the import path.
        words = ["-P", "-X", "utf8", "-m", "flows.workbench.worker", self._workspace.root, folder]
        other = []
        with (
            (folder / "output").open("wb") as output,
            subprocess.Popen(
                [sys.executable, *map(str, words)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            ) as job.process,
        ):
            for line in job.process.stderr or ():
                if step := _PROGRESS.match(line):
                    job.steps.append(step[1])
                else:
                    other.append(line)
        job.output = (folder / "output").read_text(encoding="utf-8", errors="replace").strip()
        if (result := folder / "result.json").exists():
            job.result = json.loads(result.read_bytes())
        else:
            said = "".join(other).split("stockplan: ", 1)[-1].strip()
            job.failure = said or f"The work ended with status {job.process.returncode}."
