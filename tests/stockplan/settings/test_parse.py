import pytest

from stockplan import InputError
from stockplan.settings.parse import parse_settings


def test_a_group_beats_the_defaults_and_replaces_their_objective():
    raw = {"defaults": {"budget": 5, "lot_size": 2}, "groups": {"a": {"target_fill_rate": 0.9}}}
    settings = parse_settings(raw)
    assert settings.given("a") == {"lot_size": 2, "target_fill_rate": 0.9}
    assert settings.for_group("b")["budget"] == 5
    assert parse_settings(settings.as_dict()) == settings


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ({"defaults": {"lead_time": 3}}, "Did you mean 'lead_time_days'"),
        ({"defaults": {"target_fill_rate": 95}}, "write 0.95"),
        ({"defaults": {"target_fill_rate": float("nan")}}, "must be a number"),
        ({"defaults": {"lot_size": True}}, "must be a number"),
        ({"defaults": {"weights": "turnovr"}}, "Did you mean 'turnover'"),
        ({"defaults": {"budget": 1, "target_fill_rate": 0.9}}, "keep one"),
        ({"defaults": {"min_fill_rate": 0.9}, "groups": {"a": {"max_fill_rate": 0.8}}}, "groups.a"),
        ({"defaults": {"period": "week"}}, "belongs at the top"),
        ({"lot_size": 3}, "belongs under"),
        ({"groups": {"a": 3}}, "must be a section"),
        ({"schedule": "every day"}, "cron line"),
        ({"timezone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'"),
        ({"exclude": "POST"}, "a list"),
        ({"columns": {"demand": {"SKU": "item"}}}, "our name goes on the left"),
        ({"defaults": {"model": "rentals"}}, "Did you mean 'rental'"),
        ({"defaults": {"contract_days": 0}}, "'contract_days' in .* must be"),
    ],
)
def test_a_bad_setting_is_refused_by_name(raw, message):
    with pytest.raises(InputError, match=f"my.toml: .*{message}"):
        parse_settings(raw, "my.toml")
