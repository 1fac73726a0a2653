"""Settings that make no sense with backorders."""

import polars as pl

from stockplan.errors import InputError
from stockplan.models.group import Group
from stockplan.models.quantities import check_quantities
from stockplan.settings.definitions import ITEM_OBJECTIVES, ITEM_SETTINGS
from stockplan.settings.objectives import objective_of
from stockplan.words import some

_OF_CONTRACTS = [setting for setting in ITEM_SETTINGS if setting.name.startswith("contract_")]


def check(group: Group) -> None:
    """Raise `InputError`, with the group's name and the cure."""
    objective, method = objective_of(group.settings), group.settings["allocation"]
    if objective in ITEM_OBJECTIVES and method not in ("optimal", "uniform"):
        raise InputError(
            f"group '{group.name}': with {objective} each item is set by itself, so allocation = "
            f'"{method}" has nothing to share. Set allocation = "uniform", or a target_fill_rate.'
        )
    faults = {
        "have several objectives in their own columns. Keep one of "
        f"{', '.join(ITEM_OBJECTIVES)}": pl.col("own_objective").str.contains(" and ")
    }
    if "cap_orders" in group.items:
        faults[
            "have cap_orders, but with backorders a cap only delays what is already owed. Set "
            'cap_orders = false there, or model = "lost_sales"'
        ] = pl.col("cap_orders")
    for setting in _OF_CONTRACTS:
        if setting.name in group.items:
            given = pl.col(setting.name)
            faults[
                f"have {setting.name}, which the backorder model does not use. Give it only to "
                'groups with model = "contract"'
            ] = given.is_not_null() & given.ne_missing(setting.default)
    found = group.items.select(holds.any().alias(fault) for fault, holds in faults.items())
    for fault, holds in faults.items():
        if found[fault].item():
            culprits = some(group.items.filter(holds)["item"].unique(maintain_order=True))
            raise InputError(f"group '{group.name}': the items {culprits} {fault}.")
    check_quantities(group)
