"""How the order quantity, or the distance from minimum to maximum, was chosen."""

from math import sqrt

from stockplan.explaining.facts import Facts
from stockplan.explaining.service_story import own_objective
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.schema.traits import traits_of
from stockplan.support.words import figure

HEADING = "How much is ordered"


def order_quantity(facts: Facts) -> list[str]:
    rate = facts["demand_per_day"] + (facts["supplied_per_day"] or 0)
    unstocked = facts["reorder_point"] == -1 and facts["order_quantity"] == 1
    by_cost = traits_of(facts["model"]).lots in ("economic", "joint")
    if not by_cost or facts["policy"] == "base_stock" or unstocked:
        return []
    if facts["policy"] == "lots":
        name, quantity = "The lot", facts["order_quantity"]
    else:
        name = "The distance from minimum to maximum"
        quantity = facts["order_up_to"] - facts["reorder_point"]
    text = f"{name} is {figure(quantity, 10)}"
    text += f", the demand of {figure(quantity / rate)} days." if rate else "."
    parts = (text, _costs(facts, rate), _limits(facts), _discount(facts, quantity))
    return [" ".join(filter(None, parts))]


def _costs(facts: Facts, rate: float) -> str:
    ordering, holding = facts["ordering_cost"], facts["unit_cost"] * facts["holding_rate"]
    if facts.get("line_cost") and not ordering:
        return "The supplier's cycle has spread the line's cost, so small lots cost nothing extra."
    if not ordering:
        return "There is no `ordering_cost`, so small orders cost nothing extra."
    if not holding or not rate:
        return f"With no {'demand' if holding else 'unit cost'}, `ordering_cost` is not weighed."
    share, made = 1.0, ""
    if (production := facts["production_per_day"] or 0) > rate:
        share, made = 1 - rate / production, f", made at {figure(production)} a day,"
    economic = sqrt(2 * ordering * rate * DAYS_PER_YEAR / (holding * share))
    text = (
        f"An order costs {figure(ordering, 6)} and a unit in stock {figure(holding)} a year, so "
        f"the economic quantity for steady demand{made} is {figure(economic)}."
    )
    joint = facts["lot_sizing"] == "joint" or (
        facts["lot_sizing"] == "auto" and own_objective(facts) == "backorder_cost"
    )
    if joint and traits_of(facts["model"]).lots == "joint":
        text += " The plan chooses it with the reorder point instead, allowing for shortages."
    return text


def _limits(facts: Facts) -> str:
    pack, least = facts["lot_size"], facts["min_order"]
    packs = "whole units" if pack == 1 else f"whole packs of {figure(pack, 10)} (`lot_size`)"
    minimum = f", and at least {figure(least, 10)} (`min_order`)" if least > pack else ""
    return f"It must be {packs}{minimum}."


def _discount(facts: Facts, quantity: float) -> str:
    breaks = (facts.get("price_breaks") or [])[1:]
    least, price = facts["discount_quantity"], facts["discount_unit_cost"]
    if not breaks and least is not None and price is not None and price < facts["unit_cost"]:
        breaks = [{"quantity": least, "unit_cost": price, "fixed": 0}]  # a plan of format 1
    reached = sum(quantity >= offer["quantity"] - 1e-9 for offer in breaks)
    offers = [
        f"the price of {figure(offer['unit_cost'], 6)} "
        + ("for units beyond {}" if offer["fixed"] else "from {} units on").format(
            figure(offer["quantity"], 10)
        )
        for offer in breaks
    ]
    taken = [f"It is large enough for {offer}, which pays." for offer in offers[:reached]]
    left = [f"The stock that it would take costs more than {o} saves." for o in offers[reached:]]
    return " ".join(taken[-1:] + left[:1])
