"""The figure of the L-index by bus."""

import pytest
from solutions import solved
from support import DATA

from factsopf.reports.report import figures_of
from factsopf.studies import InputError, check, flow, load_study

pytestmark = pytest.mark.usefixtures("shared_optima")


def lines_of(figure):
    return {line.get_label(): list(line.get_ydata()) for line in figure.axes[0].lines}


def on_the_page(result):
    """The drawing of the L-index, or None. Stops before the network, which is slow to draw."""
    drawing = next(d for d in figures_of(result) if d.name in ("l-index", "dispatch"))
    return drawing if drawing.name == "l-index" else None


def test_it_is_drawn_with_and_without_the_devices_under_its_limit():
    result = solved("ieee30-stable-loss-upfc")
    loads = result.buses.drop(result.generators.bus)
    assert result.buses.l_index_without_devices.to_numpy() == pytest.approx(
        solved("ieee30-stable-loss").buses.l_index.to_numpy(), abs=1e-5, nan_ok=True
    )
    drawing = on_the_page(result)
    assert lines_of(drawing.figure) == {
        "no devices": loads.l_index_without_devices.tolist(),
        "with devices": loads.l_index.tolist(),
        "limit": [0.5, 0.5],
    }
    assert f"{result.terms['l_index']:.4f} at bus 30, against" in drawing.caption
    assert f"{result.baseline['terms']['l_index']:.4f} at bus 30 without" in drawing.caption


@pytest.mark.parametrize(("limit", "is_drawn"), [(0.1, True), (3, False)])
def test_check_draws_a_broken_limit_and_only_names_a_far_one(limit, is_drawn):
    study = load_study("ieee30", changes={"limits": {"l_index": limit}})
    drawing = on_the_page(check(study, solved("ieee30").settings))
    assert ("limit" in lines_of(drawing.figure)) == is_drawn
    assert f"The limit is {limit}." in drawing.caption


def test_a_weight_puts_it_on_the_page_and_any_other_result_draws_it_when_asked():
    assert list(lines_of(on_the_page(solved("ieee30-wide-cost-lindex")).figure)) == ["solution"]
    result = flow("ieee30")
    assert on_the_page(result) is None
    assert lines_of(result.plot("l-index")) == {
        "power flow": result.buses.l_index.dropna().tolist()
    }
    with pytest.raises(InputError, match=r"it has .*, l-index$"):
        result.plot("l_index")


def test_a_grid_with_no_load_bus_has_none():
    with pytest.raises(InputError, match="no figure 'l-index'"):
        flow(DATA / "defaults" / "one_bus.m").plot("l-index")
