import pytest

FOCUSED = """() => {
    let element = document.activeElement
    while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
    return element == document.body ? "nothing" : element.labels?.[0]?.innerText ?? element.innerText
}"""


def tab_to(app, label, key="Tab"):
    """Gives what it passed on the way."""
    passed = []
    while not (passed and passed[-1].strip().startswith(label)):
        assert len(passed) < 60, passed
        app.page.keyboard.press(key)
        passed.append(app.page.evaluate(FOCUSED))
    return passed


@pytest.mark.slow
def test_a_fit_is_run_and_mapped_without_the_mouse(app):
    keys = app.page.keyboard
    tab_to(app, "Method")
    keys.press("F1")
    app.sees("Kriging is always run as well")
    keys.press("End")
    app.sees("The usual map, as a baseline")
    assert tab_to(app, "Data")[-2:] == ["Run fit", "Data"]
    assert "nothing" not in tab_to(app, "Trend")
    tab_to(app, "Run fit", "Shift+Tab")
    keys.press("Enter")
    app.sees("Preference was not tested")
    tab_to(app, "Fit")
    keys.press("ArrowRight")
    app.sees("The mean of lead over the whole region is")
    keys.press("ArrowRight")
    app.sees("The expected value, on the measured scale")
    assert len(tab_to(app, "Left map")) <= 2
    tab_to(app, "Maps", "Shift+Tab")
    keys.press("End")
    app.sees("Python that reproduces this fit")
