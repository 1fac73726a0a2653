"""A location in a network: what it waits for, and what waits for it."""

from stockplan.coordination.nested import MOST_EXTRA_COST
from stockplan.explaining.facts import Facts
from stockplan.explaining.quantity_story import HEADING
from stockplan.models.network.explain_echelon import REASONS
from stockplan.support.words import figure, percent

_LOST = (
    "Demand that finds no stock is lost (`lost_sales`). It is never ordered, so it takes nothing "
    "from the next delivery or from the warehouse."
)
_SIMULATED = "The levels were corrected by a seeded simulation of all the item's locations."
_NESTED = (
    "Where a warehouse has an `ordering_cost`, its lot and the lots that it supplies are chosen "
    "together, so that its own is a whole multiple of each. That moves them from the economic "
    f"quantity. They stay apart if their packs would add over {MOST_EXTRA_COST:.0%} to that cost."
)


def explain(facts: Facts, sections: dict[str, list[str]]) -> dict[str, list[str]]:
    place, method = [], REASONS.get(facts["allocation"])
    fair, lost = facts.get("fair_share"), facts.get("lost_sales")
    if method and "Why this fill rate" in sections and facts["pinned"] is None:
        sections["Why this fill rate"] = [method]
    if lost and not facts["supplied_per_day"]:
        sections["The rule"] = _rule_without_backorders(facts, sections["The rule"])
    if facts["supplied_by"]:
        place.append(
            f"It is supplied by {facts['supplied_by']} in {figure(facts['lead_time_days'])} days. "
            f"When that is short, orders wait: {figure(facts['delay_days'], 2)} days on average. "
            "The level allows for the wait and for how much it varies."
        )
    if facts["supplied_per_day"]:
        place.append(
            f"It supplies other locations{', whose customers ask for' if lost else ' with'} "
            f"{figure(facts['supplied_per_day'])} units a day. "
            + (
                method
                or "Only customers count in the target, so its level is where one more unit here "
                "would no longer save more at the outlets. A low fill rate at a warehouse is usual."
            )
        )
    if place:
        place.append(_rationing(fair))
        if facts["ordering_cost"] and facts["policy"] == "lots" and sections.get(HEADING):
            sections[HEADING].append(_NESTED)
    if facts["supplied_per_day"]:
        if facts["demand_per_day"] == 0:
            rule = sections["The rule"][0]
            rule += f" It fills {percent(facts['fill_rate'])} of the units ordered from it at once."
            kept = (HEADING, "Since the last plan", "To check")
            return {"The rule": [rule], "In the network": place} | {k: sections[k] for k in kept}
        sections["Why this fill rate"] = [
            f"Its own customers get {percent(facts['fill_rate'])}. They share its stock with the "
            f"outlets{'' if fair else ', first come, first served'}."
        ]
    if facts["demand_per_day"] > 0:
        level = sections["From forecast to level"]
        if place:
            level[-1] = (
                f"After the demand of lead time, review and any wait"
                f"{', the outlets included' if facts['supplied_per_day'] else ''}, the level "
                f"leaves a safety stock of {facts['safety_stock']:z,.1f}."
            )
        level += [_LOST] * bool(lost) + [_SIMULATED] * (facts["evaluation"] == "simulated")
    return {"The rule": sections.pop("The rule"), "In the network": place} | sections


def _rule_without_backorders(facts: Facts, rule: list[str]) -> list[str]:
    if facts["reorder_point"] < 0:
        return ["Not stocked: nothing is ordered, and any demand is lost."]
    return [text.replace(", less backorders,", "") for text in rule]


def _rationing(fair: bool | None) -> str:
    if fair:
        return (
            "The plan counts on a fair share (`rationing`): a warehouse that is short sends each "
            "pack to the location most likely to run out, and owes the rest."
        )
    return "The plan assumes that a warehouse serves orders as they came (`rationing`)."
