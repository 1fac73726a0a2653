"""The folder that holds the settings, the warehouse, the inbox and the published plans."""

import os
import re
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from stockplan.errors import InputError
from stockplan.schema.inputs import INPUT_TABLES
from stockplan.settings.parse import Settings, parse_settings
from warehouse.settings_file import read_toml
from warehouse.system.switch import Switch


@dataclass(frozen=True)
class Workspace:
    """The paths of one workspace. Only `create` makes anything."""

    root: Path

    @classmethod
    def locate(cls, path: Path | None = None) -> "Workspace":
        """The workspace at `path`, else at STOCKPLAN_WORKSPACE, else in the current folder."""
        root = Path(path or os.environ.get("STOCKPLAN_WORKSPACE") or ".").expanduser().resolve()
        if root.exists() and not root.is_dir():
            raise InputError(f"the workspace {root} is a file, but must be a folder.")
        if "?" in str(root):  # DuckDB takes the rest of such a path for the query of a URL
            raise InputError(f"the path of a workspace cannot hold a question mark: {root}")
        return cls(root)

    @property
    def name(self) -> str:
        """Lowercase letters, digits and dashes that differ between workspaces on one server."""
        words = re.sub(r"[^a-z0-9]+", "-", self.root.name.lower())[:40].strip("-")
        return f"{words or 'workspace'}-{sha256(bytes(self.root)).hexdigest()[:8]}"

    @property
    def settings_file(self) -> Path:
        return self.root / "stockplan.toml"

    @property
    def database(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def current(self) -> Path:
        return self.published / "current"

    @property
    def plan_switch(self) -> Switch:
        return Switch(self.current, "plan_id")

    @property
    def mrp_switch(self) -> Switch:
        return Switch(self.root / "mrp" / "current", "run_id")

    def folder_in_force(self) -> Path | None:
        """The real path of the folder of the plan in force, whether or not `current` is a link."""
        return self.plan_switch.folder()

    def inbox(self, table: str) -> Path:
        return self.root / "inbox" / table

    def create(self) -> None:
        """Make the folder and its inboxes, where they are missing."""
        try:
            for table in INPUT_TABLES:
                self.inbox(table).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the workspace folder {error.filename}: {error.strerror}."
            ) from None

    def read_settings(self, instead: Path | None = None) -> Settings:
        """The checked contents of stockplan.toml; the defaults if there is no such file."""
        path = instead or self.settings_file
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            return Settings()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None
        return parse_settings(read_toml(data, str(path)), str(path))
