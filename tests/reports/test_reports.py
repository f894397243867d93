"""The HTML pages, in a real browser where there is one, and saved results."""

import json
import re
import shlex
import shutil
from html.parser import HTMLParser

import pandas as pd
import pytest
from support import DATA

from factsopf.cli import main
from factsopf.reports import write_report
from factsopf.studies import InputError, check, compare, load_result, load_study, pareto, solve

TITLE = '</title><script>alert(1)</script> $a^$ "x"'
FIGURES = {
    "solve": ["network", "loading", "prices", "voltages", "dispatch", "sites"],
    "compare": [
        "convergence",
        "convergence-objective",
        "spread",
        "spread-objective",
        "voltage-profiles",
    ],
    "check": ["claims", "network", "loading", "voltages", "dispatch"],
    "pareto": ["front-fuel_cost-loss"],
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, text):
        if self.tags and text.strip():
            self.texts.setdefault(self.tags[-1], text)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    study = load_study(DATA / "edge" / "labels.m", devices=["svc"], changes={"title": TITLE})
    results = {
        "solve": solve(study),
        "compare": compare(study, "eo,pso", runs=3, evaluations=300),
        "pareto": pareto(study, points=4),
    }
    results["check"] = check(study, results["solve"], claim=1)
    root = tmp_path_factory.mktemp("reports")
    for command, result in results.items():
        result.save(root / command)
    return root, results


@pytest.mark.parametrize("command", FIGURES)
def test_a_page_has_its_figures_and_keeps_text_as_text(command, saved):
    folder = saved[0] / command
    page = Page(folder / "report.html")
    assert page.texts["h1"] == page.texts["title"] == TITLE
    assert page.tags.count("svg") == len(FIGURES[command])
    assert page.tags.count("script") == 2 * ("network" in FIGURES[command])  # its data and viewer
    assert not {"img", "image", "iframe"} & set(page.tags)
    for name in FIGURES[command]:
        assert (folder / f"figure-{name}.pdf").read_bytes().startswith(b"%PDF")
        assert "<svg" in (folder / f"figure-{name}.svg").read_text("utf-8")


@pytest.mark.parametrize("command", FIGURES)
def test_a_saved_result_opens_whole(command, saved, tmp_path):
    folder, result = saved[0] / command, saved[1][command]
    loaded = load_result(folder)
    assert loaded.to_dict() == result.to_dict()
    table = {"solve": "buses", "compare": "histories", "pareto": "front"}.get(command, "buses")
    pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table))
    loaded.save(tmp_path, report=False)
    kept = [path for path in folder.iterdir() if path.suffix in (".csv", ".m", ".tex")]
    assert all((tmp_path / path.name).read_bytes() == path.read_bytes() for path in kept)


def test_report_redraws_the_same_page_in_a_copied_folder(saved, tmp_path):
    copy = shutil.copytree(
        saved[0] / "solve", tmp_path / "copy", ignore=shutil.ignore_patterns(".*")
    )
    (copy / "report.html").write_text("old")
    assert main(["report", str(copy)]) == 0
    assert (copy / "report.html").read_bytes() == (saved[0] / "solve" / "report.html").read_bytes()


def test_the_pages_command_reproduces_the_result(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def cap(m):\n    return m.pg[1] <= 1.5\n")
    flags = ["--device", "svc", "--budget", "6", "--bound", f"--constraints={tmp_path}/mine.py"]
    assert main(["solve", "ieee30", *flags, "--out", str(tmp_path / "a")]) == 0
    _, *arguments = shlex.split(Page(tmp_path / "a" / "report.html").texts["pre"])
    capsys.readouterr()
    assert main([*arguments, "--json"]) == 0
    one, other = load_result(tmp_path / "a").to_dict(), json.loads(capsys.readouterr().out)
    for key in ("devices", "objective", "bound"):
        assert one[key] == other[key]


def test_an_infeasible_study_gets_a_page_that_says_why(tmp_path):
    solve(DATA / "bad" / "tight_line.m").save(tmp_path)
    assert "branch 34 (25-26)" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("content", "cause"),
    [("[]", "not a result"), ('{"format": 2, "command": "solve"}', "newer"), ("{", "not a result")],
)
def test_a_damaged_or_newer_result_is_refused(content, cause, tmp_path):
    (tmp_path / "result.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_result(tmp_path)


@pytest.mark.parametrize(
    ("command", "change", "cause"),
    [
        ("solve", lambda keys: keys.pop("search"), "`search` is missing"),
        ("solve", lambda keys: keys["dispatch"][1].pop("mw"), "`dispatch.1.mw` is missing"),
        ("solve", lambda keys: keys.update(objective="low"), "`objective` is wrong: .* number"),
        ("solve", lambda keys: keys.pop("verification"), "`verification` is missing"),
        ("solve", lambda keys: keys["terms"].pop("fuel_cost"), "`terms` .* does not fit"),
        ("solve", lambda keys: keys.update(devices=[]), "`device_effects` .* does not fit"),
        ("pareto", lambda keys: keys.update(compromise=99), "`compromise` .* does not fit"),
        ("compare", lambda keys: keys.update(algorithms=[7]), "`algorithms.0` is wrong"),
        ("check", lambda keys: keys.update(column="other"), "`column` .* does not fit"),
    ],
)
def test_a_damaged_key_is_named(command, change, cause, saved, tmp_path):
    keys = saved[1][command].to_dict()
    change(keys)
    (tmp_path / "result.json").write_text(json.dumps(keys))
    with pytest.raises(InputError, match=rf"result\.json: .* the key {cause}"):
        load_result(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",vmin,", ",lowest,", "`vmin` is missing"),
        ("True|False", "1", "`in_service` must hold only True and False"),
        (r"True,1\.", "True,one.", "`vm` holds text"),
    ],
)
def test_a_damaged_column_is_named(old, new, cause, saved, tmp_path):
    saved[1]["solve"].save(tmp_path, report=False)
    buses = tmp_path / "buses.csv"
    buses.write_text(re.sub(old, new, buses.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=rf"buses\.csv: .* the column {cause}"):
        load_result(tmp_path)


def test_a_missing_table_is_named_but_the_json_alone_opens(saved, tmp_path):
    result = saved[1]["solve"]
    result.save(tmp_path, report=False)
    (tmp_path / "generators.csv").unlink()
    with pytest.raises(InputError, match=r"generators\.csv: .* is missing"):
        load_result(tmp_path)
    for name in ("buses.csv", "branches.csv"):
        (tmp_path / name).unlink()
    assert load_result(tmp_path).objective == result.objective
    with pytest.raises(InputError, match=r"buses\.csv: .* is missing"):
        write_report(tmp_path)


def test_a_fault_of_ours_is_not_blamed_on_the_saved_result(saved, monkeypatch):
    monkeypatch.setattr("factsopf.reports.report.figures_of", lambda *_: {}["ours"])
    with pytest.raises(KeyError, match="ours"):
        write_report(saved[0] / "solve")


def test_a_page_links_the_files_of_its_result(saved):
    html = (saved[0] / "compare" / "report.html").read_text("utf-8")
    files = ["table.tex", "statistics.csv", "best_settings.tex", "best_settings.csv"]
    assert re.findall(r'href="\./(.*?)"', html) == files


@pytest.mark.parametrize("command", FIGURES)
def test_in_a_browser(command, saved, tab):
    for width in (1280, 375):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto((saved[0] / command / "report.html").as_uri())
        boxes = [svg.bounding_box() for svg in tab.locator("figure svg").all()]
        assert len(boxes) == len(FIGURES[command])
        assert all(box["width"] > 300 and box["height"] > 80 for box in boxes)
        assert tab.evaluate("document.documentElement.scrollWidth") <= width


def test_what_format_1_wrote_still_opens(tmp_path, monkeypatch):
    folder = shutil.copytree(DATA / "format1", tmp_path / "old")
    old = load_result(folder)
    assert old.buses.vm[30] > 1
    assert main(["report", str(folder)]) == 0
    monkeypatch.setattr("factsopf.solvers.bridge.Bridge.solve", pytest.fail)
    study = load_study("ieee30", devices=[{"kind": "svc", "at": [30]}])
    resumed = solve(study, budget=2, backend="casadi", checkpoint=folder, resume=True)
    assert resumed.objective == pytest.approx(old.objective)


def test_a_released_comparison_opens_and_its_command_gives_the_same_runs(tmp_path):
    folder = shutil.copytree(DATA / "format1_results" / "compare", tmp_path / "old")
    (folder / "statistics.csv").write_text("the user's own\n1,2,3")
    assert main(["report", str(folder)]) == 0
    _, *arguments = shlex.split(Page(folder / "report.html").texts["pre"])
    assert main([*arguments, "--out", str(tmp_path / "new")]) == 1
    old, new = (load_result(tmp_path / name).runs.objective.tolist() for name in ("old", "new"))
    assert new == pytest.approx(old)


def test_a_released_check_gets_a_page(tmp_path):
    folder = shutil.copytree(DATA / "format1_results" / "check", tmp_path / "old")
    assert main(["report", str(folder)]) == 0
    assert "they give 0.273 more" in (folder / "report.html").read_text("utf-8")
    assert "settings.csv --tolerance 0.0001" in Page(folder / "report.html").texts["pre"]
