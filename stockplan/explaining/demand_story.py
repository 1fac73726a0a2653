"""An item's history, forecast and demand over the lead time, in plain words."""

from datetime import timedelta

from stockplan.explaining.facts import Facts
from stockplan.support.words import count, figure

_SHOWN, _CAMPAIGNS_SHOWN = 13, 3
_PATTERNS = {
    "smooth": "regularly, in similar amounts",
    "erratic": "regularly, in amounts that vary widely",
    "intermittent": "with gaps, in similar amounts",
    "lumpy": "with gaps, in amounts that vary widely",
}
_METHODS = {
    "moving_average": "an average of the last periods",
    "ses": "an average that counts recent periods most",
    "holt": "one that follows a trend",
    "winters": "one that follows a trend and a season",
    "regression": "a line fitted to time or to your factors",
    "croston": "one that follows how often and how much it sells",
    "sba": "one that follows how often and how much it sells, a little more cautiously",
    "tsb": "one that lowers the forecast while nothing sells",
    "arima": "a statistical model of how each period follows the last (ARIMA)",
}
_LEAD_TIMES = {
    "given": "as given",
    "default": "assumed, since none is given",
    "receipts": "measured from its receipts",
    "blend": "from its few receipts and what else is known",
    "supplier": "from its supplier's receipts",
}
_FAMILIES = {
    "poisson": "few units are needed, and nothing shows them to come in bunches",
    "negative_binomial": "single units matter, and they come in bunches",
    "gamma": "it is fast, fractional or very steady, so single units do not matter",
}


def history(facts: Facts) -> list[str]:
    periods, period = facts["history"] or [], facts["period"]
    first = next((place for place, units in enumerate(periods) if units is not None), len(periods))
    periods = periods[first:]
    known = [units for units in periods if units is not None]
    if not known:
        return ["There is no demand history."]
    quiet = f"none in {known.count(0)} of them" if 0 in known else f"some in every {period}"
    text = (
        f"In the last {count(len(known), period)}, {figure(sum(known))} units were demanded: "
        f"{figure(sum(known) / len(known))} a {period}, at most {figure(max(known))}, and {quiet}."
    )
    if facts["pattern"] in _PATTERNS:
        text += f" It sells {_PATTERNS[facts['pattern']]}."
    if facts.get("past_campaigns"):
        text += (
            " These figures leave out the lift of marked campaigns, which sold "
            f"{figure(facts['past_lift'], 2)} times the usual on average."
        )
    latest = "  ".join("?" if units is None else figure(units) for units in periods[-_SHOWN:])
    return [text, f"Latest {period}s, oldest first:  {latest}"]


def forecast(facts: Facts) -> list[str]:
    method, asked, period = facts["forecast_method"], facts["asked_forecast"], facts["period"]
    if method == "given":
        return [f"None is made: demand is given as {figure(facts['demand_per_day'])} a day."]
    if not facts["periods"]:
        return []
    text = f"The forecast for the next {period} is {figure(facts['forecast'])}."
    if facts["mad"] is not None:
        text += f" Forecasts have missed by {figure(facts['mad'])} a {period} on average."
    if abs(facts["trend"] or 0) > 0.002 * facts["forecast"]:
        way = "rising" if facts["trend"] > 0 else "falling"
        text += f" Demand is {way} by {figure(abs(facts['trend']))} a {period}."
    if abs((facts["season"] or 1) - 1) >= 0.02:
        text += f" The coming season runs at {facts['season']:.0%} of the yearly average."
    name = _METHODS.get(method, method)
    if asked == "auto":
        why = (
            "Five methods that suit this pattern are blended by their past errors over the lead "
            f"time. The one with most weight is {name}."
        )
    elif asked == method:
        why = f"The method is {name}, as the setting `forecast` asks."
    else:
        why = f"The method is {name}, since `{asked}` could not be used for this item."
    return [text, why, *_campaigns(facts)]


def _campaigns(facts: Facts) -> list[str]:
    if not (ahead := facts.get("campaigns_ahead")):
        return []
    lifts = "; ".join(
        f"{figure(one['lift'], 2)} times the usual from {facts['as_of'] + timedelta(one['start'])} "
        f"to {facts['as_of'] + timedelta(one['stop'] - 1)}, "
        f"give or take {one['variance'] ** 0.5:.0%}"
        for one in ahead[:_CAMPAIGNS_SHOWN]
    )
    more = f"; and {len(ahead) - _CAMPAIGNS_SHOWN:,} more" if len(ahead) > _CAMPAIGNS_SHOWN else ""
    own = facts["past_campaigns"]
    source = f"{count(own, 'past campaign')} of its own and any of" if own else "the campaigns of"
    effect = "None is near enough to move this level."
    if facts["campaign_lift"] != 1:
        effect = (
            "The level must last until the next plan, so it is set for "
            f"{figure(facts['campaign_lift'])} times the usual demand over lead time plus review."
        )
    return [
        f"Campaigns are expected to lift demand to {lifts}{more}. That is learnt from {source} "
        f"other items. {effect}"
    ]


def level(facts: Facts) -> list[str]:
    if facts["demand_per_day"] == 0:
        return ["No demand is expected, so no stock is needed."]
    lead_time, review = facts["lead_time_days"], facts["review_days"]
    varies = facts["lead_time_sd_days"]
    lead = (
        f"Over the lead time of {figure(lead_time)} days"
        + (f", give or take {figure(varies)}" if varies else "")
        + f" ({_LEAD_TIMES[facts['lead_time_source']]}), demand is expected to be "
        f"{_spread(facts, 'lead_time_demand')}."
    )
    if added := facts.get("calendar_days"):
        lead += f" Of those days, closures or weekends add {figure(added)}."
    if review:
        lead += (
            f" The next chance to order is {figure(review)} days later, so stock must last "
            f"{figure(lead_time + review)} days: {_spread(facts, 'cover_demand')}."
        )
    if facts["calibrated"]:
        lead += " That deviation comes from past forecast errors of this and similar items."
    elif facts["forecast_method"] != "given":
        lead += " That deviation is the textbook's, from the item's average miss."
    if varies and facts.get("orders_overtake"):
        lead += " Orders can overtake each other, so a late one adds less to it."
    family, safety = facts["distribution"], facts["safety_stock"]
    why = _FAMILIES.get(family) if facts["asked_distribution"] != family else None
    counted = "as a flow" if family == "gamma" else "unit by unit"
    shape = f"Demand is counted {counted}, because {why}."
    if why is None:
        shape = (
            f"The distribution is {family.replace('_', ' ')}, as the setting `distribution` asks."
        )
    name = "order-up-to level" if facts["policy"] == "base_stock" else "reorder point"
    total = (
        f"Expected demand of {facts['cover_demand']:,.1f} and a safety stock of {safety:z,.1f} "
        f"make the {name} of {figure(facts['cover_demand'] + safety, 8)}."
    )
    if safety < 0:
        total += " Safety stock is negative because the item's aim is reached without any."
    if facts["policy"] == "min_max" and review:
        total += (
            " It allows for the position being below the reorder point when the order is placed."
        )
    return [lead, shape, total]


def _spread(facts: Facts, name: str) -> str:
    return f"{figure(facts[name])} units, with a deviation of {figure(facts[f'{name}_sd'])}"
