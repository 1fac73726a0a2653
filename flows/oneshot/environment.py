"""The environment variables that Prefect is started with."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

LOOPBACK = "127.0.0.1"

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}

# Only the console is silenced: the history keeps every log line.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}

_SHORT_LIVED_SERVER = {
    # With the default batch of one, the server stops before it has stored every task run.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "10000",
    # An automation that fired here would leave a run behind with nothing to execute it.
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_API_HOST": LOOPBACK,
}

# Prefect's shortest interval. A run that misses three beats is taken for dead.
HEARTBEAT_SECONDS = 30


def replace_prefect_settings(variables: Mapping[str, str]) -> None:
    """Drop settings meant for the user's other Prefect work, such as a database or an API key."""
    for name in [name for name in os.environ if name.upper().startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(variables)


def use_private_server(home: Path, port: int) -> None:
    """Point Prefect at a short-lived server on `port` that keeps its history in `home`.

    The password keeps other users of the machine, and web pages, out.
    """
    password = f"stockplan:{secrets.token_urlsafe()}"
    replace_prefect_settings(
        {
            **_SHORT_LIVED_SERVER,
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": f"http://{LOOPBACK}:{port}/api",
            "PREFECT_API_AUTH_STRING": password,
            "PREFECT_SERVER_API_AUTH_STRING": password,
        }
    )


def set_common(home: Path, verbose: bool) -> None:
    """Switch telemetry off, keep loopback traffic away from a proxy, and quiet the console."""
    os.environ.setdefault("PREFECT_HOME", str(home))
    os.environ.update(NO_TELEMETRY, PREFECT_FLOWS_HEARTBEAT_FREQUENCY=str(HEARTBEAT_SECONDS))
    if not verbose:
        os.environ.update(_QUIET)
    bypass_proxy(LOOPBACK)


def bypass_proxy(host: str) -> None:
    """Reach `host` directly, whatever proxy the environment names."""
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if direct != "*":
        direct = f"{direct},{host}".lstrip(",")
    os.environ.update(no_proxy=direct, NO_PROXY=direct)
