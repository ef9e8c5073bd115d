import pytest

from tests.helpers import wait_until


@pytest.mark.slow
def test_galicia_from_upload_to_verdict_and_maps(app, data):
    app.upload_galicia(data)
    app.choose("Value", "lead")
    app.choose("Transform", "log")
    app.choose("Method", "exact")
    app.advanced({"Most draws": 700, "Chains": 2})  # bounds the time, which otherwise depends on the seed
    app.press("Run fit")

    first = wait_until(lambda: app.source("trace beta", "iteration"))[-1]
    wait_until(lambda: app.source("trace beta", "iteration")[-1] > first)
    wait_until(lambda: any(app.source("density beta", "posterior")))
    assert any(app.source("density beta", "prior"))
    app.sees("Sites are clustered, and may favour low values")
    app.sees("63 sites · log transform")
    assert not app.overflows()

    app.open_tab("Maps")
    low, high = wait_until(lambda: app.colour_bars().get("difference in lead"))
    assert low == -high < 0
    app.choose("Left map", "Uncertainty")
    assert wait_until(lambda: app.colour_bars().get("sd of lead"))[0] > 0
    app.choose("Right map", "Sampling intensity")
    wait_until(lambda: any(title.startswith("sites per") for title in app.colour_bars()))
    app.choose("Left map", "Exceedance probability")
    app.enter("Limit", 7.5)
    assert wait_until(lambda: app.colour_bars().get("probability that lead is above 7.5")) == [0, 1]
    app.enter("Limit", -1)
    app.sees("Choose a higher one")
    assert not app.overflows()


def assert_maps_keep_their_aspect_and_zoom_together(app):
    app.choose("Right map", "High end of interval")
    span = "model.{0}_range.end - model.{0}_range.start"
    per_pixel = f"[({span.format('x')}) / model.inner_width, ({span.format('y')}) / model.inner_height]"
    drawn = (
        f"model.toolbar.active_scroll && model.renderers.some(each => each.glyph.type == 'Image') ? {per_pixel} : null"
    )

    def scales():
        maps = [each for each in app.models("Figure", f"{{ try {{ return {drawn} }} catch {{}} }}") if each]
        return [scale for each in maps for scale in each]

    def settled(most):
        found = scales()
        return len(found) == 4 and found == pytest.approx([found[0]] * 4, rel=0.02) and found[0] < most and found[0]

    before = wait_until(lambda: settled(1), 30)
    app.page.mouse.move(600, 420)
    app.page.mouse.wheel(0, -600)
    assert wait_until(lambda: settled(0.9 * before), 30)


@pytest.mark.slow
def test_bad_data_names_the_way_out_and_can_be_put_right(app, table, tmp_path):
    table.assign(zinc=table["zinc"].mask(table.index == 3, 0)).to_csv(tmp_path / "zeros.csv", index=False)
    app.upload("points", tmp_path / "zeros.csv")
    app.sees("Column 'zinc' was taken as the value")
    wait_until(lambda: app.field("Transform").input_value() != "log")  # the example's is reset a moment later
    app.choose("Transform", "log")
    app.sees("Choose log1p")
    assert app.page.get_by_role("button", name="Run fit").is_disabled()
    app.choose("Transform", "log1p")
    app.sees("Rows in use")
    app.press("Advanced")
    app.enter("Fixed parameters", "phy=2")
    app.press("Run fit")
    app.sees("Did you mean 'phi'?")
