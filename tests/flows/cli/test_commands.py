import csv
import json
import re
import shlex
import shutil
import tomllib

import polars as pl
import pytest

from flows.cli.settings_template import template
from flows.cli.text import frame_table
from stockplan.schema.settings import GROUP_SETTINGS, ITEM_SETTINGS, TOP_LEVEL
from stockplan.settings.parse import parse_settings


def contents(root):
    """Every byte that a user's data or plans consist of."""
    files = [root / "warehouse.duckdb", *(root / "published").rglob("*")]
    current = (root / "published" / "current" / "manifest.json").read_bytes()
    return current, {path: path.read_bytes() for path in files if path.is_file()}


@pytest.fixture
def copy(demo, tmp_path):
    return shutil.copytree(demo.root, tmp_path / "copy", symlinks=True)


def test_help_imports_nothing_heavy(cli):
    run = cli("--help")
    assert "unload" in run.out
    assert "argparse" in run.imports
    assert not run.imports & {"prefect", "polars", "duckdb", "numpy", "numba", "scipy"}


def test_the_summary_gives_each_groups_result_and_no_log_lines(demo):
    groups = pl.read_parquet(demo.root / "published" / "current" / "groups.parquet")
    for group in groups.to_dicts():
        (line,) = [x for x in demo.run.out.splitlines() if x.startswith(f"{group['group']} ")]
        assert f"{group['fill_rate']:.2%}" in line
        assert f"{group['stock_value']:,.0f}" in line
    assert re.search(r"fasteners +810 +99% ", demo.run.out)
    assert re.search(r"spare_parts +600 +budget ", demo.run.out)
    assert "generated" in demo.run.out
    assert all(re.match(r"\[ *[\d.]+ s\] ", line) for line in demo.run.err.splitlines())


def test_the_commands_that_the_demo_suggests_work(cli, demo, copy):
    lines = [line for line in demo.run.out.splitlines() if line.startswith("  stockplan ")]
    servers = ("serve", "workbench")
    commands = [shlex.split(line)[1:] for line in lines if not line.endswith(servers)]
    assert len(commands) == 4
    assert all(words[:2] == ["-w", str(demo.root)] for words in commands)
    assert all(cli("-w", copy, *words[2:]).out for words in commands)  # `mrp` writes


def test_reading_commands_do_not_import_prefect(cli, demo):
    plans = cli("plans", STOCKPLAN_WORKSPACE=str(demo.root))
    loads = cli("loads", cwd=demo.root)
    query = cli("-w", demo.root, "sql", "--csv", "select count(*) as n, 'a,b' as t from parameters")
    manifest = json.loads((demo.root / "published/current/manifest.json").read_text())
    assert re.search(f"{manifest['plan_id']} +current .* {manifest['as_of']} ", plans.out)
    assert "generated-items.csv" in loads.out
    rows = pl.read_parquet(demo.root / "published/current/parameters.parquet").height
    assert list(csv.reader(query.out.splitlines())) == [["n", "t"], [str(rows), "a,b"]]
    assert "duckdb" in query.imports
    assert not (plans.imports | loads.imports | query.imports) & {"prefect", "numba"}
    assert "nothing" in cli("sql", "select * from nothing", cwd=demo.root, status=2).err


def test_bad_input_changes_nothing_and_does_not_wait_for_prefect(cli, copy, small_demand, tmp_path):
    before = contents(copy)
    (tmp_path / "bad.csv").write_text("item,unit_cost\n001,4\n002,cheap\n")
    cases = {
        r"bad\.csv.*cheap": ["plan", "--demand", small_demand, "--items", "bad.csv"],
        r"bad\.csv.*date": ["load", "demand", small_demand, "bad.csv"],
        r"absent\.csv": ["load", "items", "absent.csv"],
        r"Did you mean 'demand'": ["load", "demnd", small_demand],
        r"'March' is not a date": ["plan", "--as-of", "March"],
        r"1999-01-01": ["plan", "--demand", small_demand, "--as-of", "1999-01-01"],
    }
    for message, words in cases.items():
        run = cli(*words, "-w", copy, cwd=tmp_path, status=2)
        assert re.search(message, run.err, re.DOTALL)
        assert "prefect" not in run.imports

    (copy / "stockplan.toml").write_text("[defaults]\nlead_time = 3\n")
    error = cli("plan", "--demand", small_demand, cwd=copy, status=2).err
    assert re.search("stockplan.toml.*lead_time_days", error)
    assert contents(copy) == before


def test_a_bad_inbox_file_is_set_aside_and_good_ones_stay(cli, copy, small_demand):
    before = contents(copy)
    good = copy / "inbox" / "demand" / "good.csv"
    bad = good.with_name("bad.csv")
    shutil.copy(small_demand, good)
    bad.write_text("item,date,quantity\nA,2025-01-01,many\n")
    error = cli("plan", cwd=copy, status=2).err
    (moved,) = re.findall("moved to (.*)\\.\n", error)
    assert "many" in (copy / moved).read_text()
    assert (good.exists(), bad.exists()) == (True, False)
    assert contents(copy) == before


def test_append_adds_and_unload_takes_back(cli, copy, tmp_path):
    def total():
        query = "select sum(quantity)::bigint from demand where item = 'FA-00001'"
        return int(cli("sql", query, cwd=copy).out.split()[-1])

    extra = tmp_path / "extra.csv"
    extra.write_text("item,date,quantity\nFA-00001,2024-01-02,5\nFA-00001,2025-12-03,6\n")
    before = total()
    [load_id] = re.findall(
        r"Load (\d+): 2 rows", cli("load", "demand", extra, "--append", cwd=copy).out
    )
    assert total() == before + 11
    assert "your own" in cli("demo", cwd=copy, status=2).err
    assert "extra.csv" in cli("unload", load_id, cwd=copy).out
    assert total() == before
    assert "99" in cli("unload", "99", cwd=copy, status=2).err


def test_init_and_demo_keep_the_users_settings(cli, tmp_path):
    cli("init", cwd=tmp_path)
    settings = tmp_path / "stockplan.toml"
    assert parse_settings(tomllib.loads(settings.read_text())).for_group("a")["budget"] is None
    assert (tmp_path / "inbox" / "demand").is_dir()
    settings.write_text('period = "day"\n')
    assert "Kept" in cli("init", cwd=tmp_path).out
    assert "your own" in cli("demo", cwd=tmp_path, status=2).err
    assert settings.read_text() == 'period = "day"\n'


def test_the_template_offers_every_setting_and_its_defaults_are_valid():
    text = template()
    for field in (*TOP_LEVEL, *GROUP_SETTINGS, *ITEM_SETTINGS):
        assert f"\n# {field.name} = " in text
    switched_on = re.sub(r"^# (?!.*\.\.\.)", "", text, flags=re.MULTILINE)
    settings = parse_settings(tomllib.loads(switched_on))
    assert settings.defaults["lead_time_days"] == 14
    assert settings.for_group("other") == parse_settings({}).for_group("other")


def test_tables_show_control_characters_as_text():
    frame = pl.DataFrame({"item": ["a\x1b[2J\n", None], "n": [1.5, 10.0]})
    assert frame_table(frame).splitlines() == [
        "item          n",
        r"a\x1b[2J\n  1.5",
        " " * 13 + "10",
    ]
