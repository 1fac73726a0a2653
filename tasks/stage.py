"""What all tasks share."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE

from tasks.progress import say

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def stage(run_name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """Make a task whose tables pass by reference: Prefect neither hashes nor stores them.

    `run_name` is a format string over the arguments. Users' text goes in as an argument, so that
    its braces stay braces.
    """
    return lambda function: Task(
        function, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False
    )


def announce(message: str) -> None:
    """Report a step at the terminal and in the run's log."""
    say(message)
    get_run_logger().info(message)
