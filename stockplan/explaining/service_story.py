"""Why an item's fill rate is above or below its group's, in plain words."""

from stockplan.explaining.facts import Facts
from stockplan.schema.settings import DAYS_PER_YEAR, ITEM_OBJECTIVES
from stockplan.schema.traits import traits_of
from stockplan.support.words import count, figure, percent

# Differences that are worth a word: of fill rates, and as a factor between two items.
_CLOSE, _NOTABLE = 0.002, 1.25
_SHARES = {
    "volume": "its share of the units demanded",
    "turnover": "its share of the turnover",
    "equal": "as does every item",
    "custom": "by its `weight`",
}
_TARGETS = {
    "target_fill_rate": "{} of demand is served from stock",
    "target_ready_rate": "there is stock on hand {} of the time",
    "target_cycle_service": "{} of order cycles pass without a shortage. That counts cycles, not "
    "units, so the fill rate differs from it",
}


def why(facts: Facts) -> list[str]:
    if facts["demand_per_day"] == 0:
        return []
    gap = facts["fill_rate"] - facts["group_fill_rate"]
    side = "close to" if abs(gap) < _CLOSE else "above" if gap > 0 else "below"
    text = (
        f"The item's {percent(facts['fill_rate'])} is {side} the "
        f"{percent(facts['group_fill_rate'])} of its group, {facts['group']} "
        f"({count(facts['group_items'], 'item')}), {_aim(facts)}. The item counts for "
        f"{figure(100 * facts['weight_share'])}% of that, {_SHARES[facts['weights']]}."
    )
    if fixed := _fixed_by(facts):
        return [text, fixed]
    return [text, *_traits(facts, gap), *_price(facts)]


def neighbours(facts: Facts) -> list[str]:
    if facts["demand_per_day"] == 0:
        return []
    return [
        f"With a reorder point of {figure(facts['reorder_point'] + step, 10)}, the fill rate would "
        f"be {percent(facts[f'fill_rate_{side}'])} "
        f"({_signed(100 * (facts[f'fill_rate_{side}'] - facts['fill_rate']))} points) and the "
        f"stock value {figure(facts[f'stock_value_{side}'])} "
        f"({_signed(facts[f'stock_value_{side}'] - facts['stock_value'])})."
        for side, step in (("below", -1), ("above", 1))
        if facts[f"fill_rate_{side}"] is not None and (step > 0 or facts["on_hand"] > 0)
    ]


def _signed(value: float) -> str:
    return f"{'+' * (value > 0)}{figure(value)}"


def _aim(facts: Facts) -> str:
    objective, target = facts["group_objective"], facts["group_target"]
    if objective == "target_fill_rate":
        return f"whose target is {100 * target:g}%"
    if objective == "budget":
        return f"whose budget is {figure(target)}"
    return f"whose `{objective}` is {target:g}"


def own_objective(facts: Facts) -> str | None:
    """The setting that decides a backordered item's level by itself, if one does."""
    shared = facts["group_objective"]
    if not traits_of(facts["model"]).item_objectives:
        return None
    if facts.get("own_objective"):
        return str(facts["own_objective"])
    if shared not in ITEM_OBJECTIVES:
        return None
    return str(shared) if facts["own_target"] is None else "target_fill_rate"


def _by_itself(facts: Facts, objective: str) -> str:
    value = facts["own_target" if objective == "target_fill_rate" else objective]
    holding = facts["unit_cost"] * facts["holding_rate"] / DAYS_PER_YEAR
    whose = "its group's" if value == facts["group_target"] else "its own"
    text = f"The level is set by itself, for {whose} `{objective}` of {value:g}. "
    if objective in _TARGETS:
        text += f"It is the lowest at which {_TARGETS[objective].format(f'{100 * value:g}%')}."
    elif holding == 0:
        text += "Its unit cost is 0, so it gets the default fill rate: free stock would pile up."
    elif objective == "backorder_cost":
        text += (
            f"A unit costs {figure(holding)} a day in stock and {figure(value)} a day on "
            "backorder, so it is cheapest to have stock about "
            f"{percent(value / (value + holding))} of the time."
        )
    else:
        short = facts["demand_per_day"] * (1 - facts["fill_rate"]) * value
        text += (
            f"It is the one at which stock ({figure(holding * facts['on_hand'])} a day) and "
            f"shortages ({figure(short)} a day) cost least together."
        )
    below, above = facts["fill_rate_below"], facts["fill_rate_above"]
    floor = max(facts["min_fill_rate"] or 0, facts["own_target"] or 0)
    if objective != "target_fill_rate" and below is not None and below < floor:
        text += f" But the floor of {100 * floor:g}% comes first, and allows no lower level."
    elif above is not None and above > (facts["cap"] or 1):
        text += f" But the cap of {100 * facts['cap']:g}% comes first, and allows no higher level."
    return text


def _fixed_by(facts: Facts) -> str | None:
    """The rule that decides the level, if it is not a trade with other items."""
    below, above, floor = facts["fill_rate_below"], facts["fill_rate_above"], facts["floor"]
    if facts["pinned"] is not None:
        return "An override pins the reorder point. The other items of the group adapt to it."
    if facts["kept"]:
        return (
            "The level is kept from the previous plan (`steady_levels`). Another would suit the "
            "new forecast a little better, but saves too little to be worth a change in the ERP."
        )
    if limit := _limit(facts):
        return limit
    if objective := own_objective(facts):
        return _by_itself(facts, objective)
    if facts["unit_cost"] == 0:
        return "Its unit cost is 0, so it gets just the target: free stock would pile up."
    if below is not None and floor and below < floor:
        source = "its own target" if floor == facts["own_target"] else "the floor (`min_fill_rate`)"
        return f"One unit less would give {percent(below)}, below {source} of {100 * floor:g}%."
    if above is not None and facts["cap"] is not None and above > facts["cap"]:
        return (
            f"One unit more would give {percent(above)}, above the cap (`max_fill_rate`) "
            f"of {100 * facts['cap']:g}%."
        )
    if facts["allocation"] == "uniform":
        return "With `allocation` uniform, each item gets the lowest level that reaches one rate."
    return None


def _limit(facts: Facts) -> str | None:
    """The limit on levels that decides this one, if any does."""
    top = facts["order_up_to"] or facts["reorder_point"] + facts["order_quantity"]
    if (days := facts.get("max_cover_days")) and top + 1 > days * facts["demand_per_day"]:
        return (
            f"One unit more would hold more than {figure(days)} days of demand (`max_cover_days`)."
        )
    if any(exception["kind"] == "floor_waived" for exception in facts["exceptions"]):
        return "The floor does not apply: the stock that it takes would not sell for years."
    waits = facts.get("allow_negative_levels", True) or own_objective(facts) == "backorder_cost"
    if facts["reorder_point"] == -1 and top > 0 and not waits:
        return (
            "The lot alone gives this much. A lower reorder point would keep customers waiting "
            "before anything is ordered, which needs `allow_negative_levels`."
        )
    return None


def _traits(facts: Facts, gap: float) -> list[str]:
    """How the item differs from the group's median, as far as that points the way it went."""

    def ratio(name: str) -> float:
        return (
            facts[name] / facts[f"typical_{name}"]
            if facts[name] and facts[f"typical_{name}"]
            else 1.0
        )

    def compared(words: str, name: str, scale: float = 1, unit: str = "") -> str:
        own, typical = (figure(scale * facts[n]) for n in (name, f"typical_{name}"))
        return f"{words} ({own}{unit} against {typical}{unit})"

    up, traits = gap > 0, []
    if facts["weights"] != "turnover" and ratio("unit_cost") ** (-1 if up else 1) > _NOTABLE:
        traits.append(compared("is cheaper" if up else "costs more", "unit_cost"))
    by_demand = facts["weights"] in ("volume", "turnover")
    if ratio("demand_per_day") ** (1 if up == by_demand else -1) > _NOTABLE:
        words = "sells more a day" if up == by_demand else "sells less a day"
        traits.append(compared(words, "demand_per_day"))
    if ratio("variation") and ratio("variation") ** (-1 if up else 1) > _NOTABLE:
        words = "has steadier demand" if up else "has less certain demand"
        traits.append(compared(words, "variation", 100, "% deviation"))
    lot = facts["order_quantity"] or (facts["order_up_to"] or 0) - facts["reorder_point"]
    if up and lot > 2 * facts["cover_demand"]:
        traits.append("comes in lots so large that they serve most demand by themselves")
    if abs(gap) < _CLOSE or not traits:
        return []
    return [
        f"The plan puts stock where it buys most service, and here service is "
        f"{'cheap' if up else 'expensive'}. Beside the group's median item, this one "
        f"{' and '.join(traits)}."
    ]


def _price(facts: Facts) -> list[str]:
    if facts["allocation"] != "optimal":
        return [f"The level comes from the heuristic `{facts['allocation']}`."]
    last, following = facts["point_cost_last"], facts["point_cost_next"]
    if last is None or following is None:
        return []
    return [
        f"Per point of the group's fill rate, this item's last unit takes {figure(last)} of stock "
        f"value and its next would take {figure(following)}. The next unit of the group's median "
        f"item would take {figure(facts['typical_point_cost_next'])}."
    ]
