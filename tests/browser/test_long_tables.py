import pytest

from tests.browser.test_uploads import fact
from tests.helpers import wait_until
from tests.long_export import long_export


@pytest.mark.slow
def test_a_laboratorys_export_goes_from_upload_to_a_map_of_one_analyte_in_one_year(app, tmp_path):
    table, rows = long_export()
    table.rename(columns={"Parameter": "<img src=x> Parameter"}).to_csv(path := tmp_path / "lab.csv", index=False)
    app.upload("points", path)
    app.sees("shows that the rows measure different things")
    app.choose("<img src=x> Parameter", "Lead")
    app.sees("Rows at one site differ in 'Sample Date' (2019 to 2021)")
    app.press("Only 2020")
    app.sees("In use: Lead (2020)")
    lead = rows.query("analyte == 'Lead' and year == 2020")
    assert fact(app, "Mean (mg/kg)") == f"{lead['truth'].mean():.1f}"
    assert fact(app, "Below a limit") == str(lead["below"].sum())

    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees("The regional mean of Lead (2020) is")
    app.open_tab("Maps")
    wait_until(lambda: "sd of Lead (mg/kg)" in app.colour_bars())

    app.open_tab("Data")
    app.choose("Sample Date", "A range…")
    app.press("Pool them all")
    app.sees("Kept 120 of 600 rows")
    app.enter("To", "2020-12-31")
    app.sees("Kept 80 of 600 rows")
    app.choose("Several rows at a site", "Keep the latest")
    wait_until(lambda: fact(app, "Mean (mg/kg)") == f"{lead['truth'].mean():.1f}")
    assert not app.overflows()


@pytest.mark.slow
def test_real_long_tables_ask_for_a_year(app, data):
    for name, opened, year, kept in (
        ("black_smoke", "1981", "1996", 182),
        ("pcod", "2017", "2007", 255),
    ):
        app.upload("points", data / name / "points.csv")
        app.press(f"Only {opened}")
        app.sees(f"({opened})")
        app.choose("year", year)
        app.sees(f"Kept {kept} of")
