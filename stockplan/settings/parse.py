"""Check a mapping in the shape of stockplan.toml and turn it into `Settings`."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from typing import Any
from zoneinfo import available_timezones

from stockplan.errors import InputError, suggestion
from stockplan.schema.fields import Field
from stockplan.schema.inputs import input_table
from stockplan.schema.machine import MACHINE
from stockplan.schema.settings import (
    CYCLE_SETTINGS,
    DEFAULT_MODEL,
    GROUP_SETTINGS,
    ITEM_SETTINGS,
    OBJECTIVES,
    SUPPLIER_BASES,
    SUPPLIER_SETTINGS,
    TOP_LEVEL,
    WEEKDAYS,
)
from stockplan.settings.cron import cron_fault
from stockplan.settings.reading import read_section

_PLANNING = {f.name: f for f in (*GROUP_SETTINGS, *ITEM_SETTINGS)}
_TOP = {f.name: f for f in TOP_LEVEL}
_SUPPLIER = {f.name: f for f in SUPPLIER_SETTINGS}
_SECTIONS = ("columns", "read", "defaults", "groups", "suppliers")


@dataclass(frozen=True)
class Settings:
    """Checked settings. Each mapping holds only what the user wrote."""

    top: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    suppliers: dict[str, dict[str, Any]] = field(default_factory=dict)
    read: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        """A top-level setting, or its default."""
        return self.top.get(name, _TOP[name].default)

    def model(self, group: str) -> str:
        return self.groups.get(group, {}).get("model") or self.defaults.get("model", DEFAULT_MODEL)

    def given(self, group: str) -> dict[str, Any]:
        """What the user set for a group: in its own section, or in [defaults] for its model."""
        own, model = self.groups.get(group, {}), self.model(group)
        inherited = {k: v for k, v in self.defaults.items() if _PLANNING[k].suits(model)}
        if any(name in own for name in OBJECTIVES):
            inherited = {k: v for k, v in inherited.items() if k not in OBJECTIVES}
        return inherited | own

    def for_group(self, group: str) -> dict[str, Any]:
        """Every planning setting of a group, with the built-in defaults filled in."""
        return {f.name: f.default for f in _PLANNING.values()} | self.given(group)

    def for_supplier(self, supplier: str) -> dict[str, Any]:
        """Every setting of a supplier that has a section, with the defaults filled in."""
        own = self.suppliers[supplier]
        weekly = {"base": "weeks"} if own.get("order_days") else {}
        return {f.name: f.default for f in SUPPLIER_SETTINGS} | weekly | own

    def suppliers_with(self, setting: str) -> dict[str, Any]:
        """A setting's value for each supplier that has one."""
        return {name: own[setting] for name, own in self.suppliers.items() if own.get(setting)}

    def as_dict(self) -> dict[str, Any]:
        """The settings in the shape of the TOML file, without `notify`, which may hold a secret."""
        top = {name: value for name, value in self.top.items() if name != "notify"}
        sections = {name: getattr(self, name) for name in _SECTIONS}
        return top | {name: values for name, values in sections.items() if values}


def parse_settings(raw: Mapping[str, Any] | None, source: str = "settings") -> Settings:
    """Check `raw`; an `InputError` names `source`, the key and the cause."""
    try:
        return _parse(_section({} if raw is None else raw, "the top level"))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _parse(raw: Mapping[str, Any]) -> Settings:
    top = {}
    for key, value in raw.items():
        if key in _PLANNING:
            raise InputError(f"'{key}' belongs under [defaults] or [groups.<name>].")
        if key not in _SECTIONS:
            _require_known(key, [*_TOP, *_SECTIONS], "at the top level")
            if value is not None:
                top[key] = _checked(_TOP[key], value, f"'{key}'")
    _check_schedule(top)
    _check_erp(top)
    if not re.match(r"[a-z][a-z0-9]*://.|\$\{\w+\}", top.get("notify", "https://x")):
        raise InputError("'notify' must be an address that begins like https:// or mailto://.")
    settings = Settings(
        top=top,
        columns={
            table: _column_names(table, names)
            for table, names in _section(raw.get("columns", {}), "[columns]").items()
        },
        defaults=_planning(raw.get("defaults", {}), "[defaults]"),
        groups={
            str(name): _planning(values, f"[groups.{name}]")
            for name, values in _section(raw.get("groups", {}), "[groups]").items()
        },
        suppliers={
            str(name): _supplier(values, f"[suppliers.{name}]")
            for name, values in _section(raw.get("suppliers", {}), "[suppliers]").items()
        },
        read={
            table: read_section(input_table(table), _section(values, f"[read.{table}]"))
            for table, values in _section(raw.get("read", {}), "[read]").items()
        },
    )
    _check_floor_and_cap(settings.defaults, "[defaults]")
    for name in settings.groups:
        _check_floor_and_cap(settings.given(name), f"[groups.{name}]")
    _check_models(settings)
    return settings


def _check_models(settings: Settings) -> None:
    """Refuse a setting that no group it holds for would use, unless it only repeats the default."""
    every = {settings.defaults.get("model", DEFAULT_MODEL), *map(settings.model, settings.groups)}
    sections = [(settings.defaults, every, "[defaults]", "no group has that model")]
    for name, values in settings.groups.items():
        model = settings.model(name)
        sections.append((values, {model}, f"[groups.{name}]", f"this group has {model}"))
    for values, models, where, cause in sections:
        for key, value in values.items():
            setting = _PLANNING[key]
            if value != setting.default and not any(map(setting.suits, models)):
                raise InputError(
                    f"in {where}, {setting.only_for()}, but {cause}. Set the model, or remove "
                    "the setting."
                )


def _check_schedule(top: Mapping[str, Any]) -> None:
    if "schedule" in top and (fault := cron_fault(top["schedule"])):
        raise InputError(
            "'schedule' must be a cron line of five fields (minute, hour, day, month, weekday), "
            f'such as "30 5 * * 1-5", not {top["schedule"]!r}: {fault}.'
        )
    if "timezone" in top and top["timezone"] not in (zones := available_timezones() | {"UTC"}):
        near = suggestion(top["timezone"], zones)
        raise InputError(f"'timezone' {top['timezone']!r} is not a known time zone.{near}")


def _check_erp(top: Mapping[str, Any]) -> None:
    # The address is not repeated, since what is wrong with it may be a password.
    if not re.fullmatch(r"https?://[^\s@?#]+", top.get("erp_url", "https://x")):
        raise InputError("'erp_url' must begin with https:// or http://, and hold no password.")
    for name, needs in (("erp_push", "erp"), ("erp", "erp_url"), ("erp", "erp_database")):
        if top.get(name) and needs not in top:
            raise InputError(f"'{name}' needs '{needs}' too.")


def _section(value: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where} must be a section of keys and values, not {value!r}.")
    return value


def _require_known(key: str, known: Iterable[str], where: str) -> None:
    if key not in known:
        raise InputError(f"unknown key '{key}' {where}.{suggestion(str(key), known)}")


def _planning(raw: Any, where: str) -> dict[str, Any]:
    values = {}
    for key, value in _section(raw, where).items():
        if key in _TOP:
            raise InputError(f"'{key}' in {where} belongs at the top, above the first section.")
        _require_known(key, _PLANNING, f"in {where}")
        if value is not None:
            values[key] = _checked(_PLANNING[key], value, f"'{key}' in {where}")
    objectives = [name for name in OBJECTIVES if name in values]
    if len(objectives) > 1:
        raise InputError(f"{where} sets both {' and '.join(objectives)}; keep one of them.")
    return values


def _supplier(raw: Any, where: str) -> dict[str, Any]:
    values = {}
    for key, value in _section(raw, where).items():
        if key in _PLANNING and key not in _SUPPLIER:
            raise InputError(f"'{key}' in {where} belongs to a group, or in the items table.")
        _require_known(key, _SUPPLIER, f"in {where}")
        if value is not None:
            values[key] = _checked(_SUPPLIER[key], value, f"'{key}' in {where}")
    of_cycle = any(setting.name in values for setting in CYCLE_SETTINGS)
    if "ordering_cost" not in values and (of_cycle or not values):
        raise InputError(f"{where} needs an ordering_cost: the cost of an order as a whole.")
    if values.get("order_days") and values.get("base", "weeks") != "weeks":
        raise InputError(f'{where} has order_days, so its base must be "weeks".')
    step = SUPPLIER_BASES[values.get("base", "weeks" if values.get("order_days") else "free")]
    if step and values.get("max_review_days", step) < step:
        raise InputError(f"max_review_days in {where} must be at least {step:g} with that base.")
    return values


def _check_floor_and_cap(values: Mapping[str, Any], where: str) -> None:
    floor, cap = values.get("min_fill_rate", 0), values.get("max_fill_rate", 1)
    if floor > cap:
        raise InputError(f"min_fill_rate {floor} is above max_fill_rate {cap} in {where}.")


def _column_names(table: str, raw: Any) -> dict[str, str]:
    where = f"[columns.{table}]"
    declared = MACHINE if table == MACHINE.name else input_table(table)
    known = [column.name for column in declared.columns]
    names = dict(_section(raw, where))
    for ours, theirs in names.items():
        if ours not in known and theirs in known:
            raise InputError(f'in {where}, our name goes on the left: {theirs} = "{ours}".')
        _require_known(ours, known, f"in {where}")
        if not isinstance(theirs, str):
            raise InputError(f"'{ours}' in {where} must be a column name in quotes.")
    return names


def _weekday(name: str) -> str:
    """`Monday` and `Mon` are `mon`."""
    found = re.fullmatch(r"(mon|tue|wed|thu|fri|sat|sun)([a-z]{0,3}day)?", name.lower())
    return found[1] if found else name


def _checked(setting: Field, value: Any, where: str) -> Any:
    hint = ""
    if setting.kind in ("number", "integer"):
        if isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
            if setting.in_range(number) and setting.kind == "number":
                return number
            if setting.in_range(number) and number.is_integer():
                return int(number)
            if setting.name.endswith("_rate") and 1 < number < 100:
                hint = f" For {number:g}%, write {number / 100:g}."
    elif setting.kind == "flag":
        if isinstance(value, bool):
            return value
    elif setting.kind == "date":  # kept as text, which a plan's manifest can hold
        with suppress(ValueError):
            return date.fromisoformat(str(value)).isoformat()
    elif setting.kind == "patterns":
        if isinstance(value, list | tuple) and all(isinstance(part, str) for part in value):
            if setting.choices == WEEKDAYS:
                value = [_weekday(part) for part in value]
            unknown = [part for part in value if setting.choices and part not in setting.choices]
            if not unknown:
                return list(value)
            # Odoo's versions order differently, so none is suggested in place of another.
            hint = "" if "odoo" in unknown[0].lower() else suggestion(unknown[0], setting.choices)
    elif isinstance(value, str):
        if not setting.choices or value in setting.choices:
            return value
        hint = suggestion(value, setting.choices)
    raise InputError(f"{where} must be {setting.expected()}, not {value!r}.{hint}")
