"""What `robust` gives up where another method's model is true, and how often it raises a false alarm there."""

from typing import Any

from validation.pieces import LAPLACE, Section, figures, number, studied, table

SURVEYS = 20
TRUTHS: dict[str, dict[str, Any]] = {
    "Log link, `beta` 2 (Diggle, Menezes and Su)": {"link": "log", "beta": 2},
    "Probit link, `beta` 2 (Silva and Gamerman)": {"link": "probit", "beta": 2},
    "No preference": {"design": "random"},
}
# `robust` runs to its default targets, since short chains would fail their own checks.
METHODS: dict[str, Any] = {"robust": {}, "laplace": LAPLACE, "kriging": {}}
LEAST_GAIN_KEPT, MOST_ALARMS = 0.8, 0.1


def section() -> Section:
    rows, missed, alarms = [], [], []
    for position, (title, truth) in enumerate(TRUTHS.items()):
        summary = studied(f"robust-{position}", METHODS, SURVEYS, check_model=True, **truth).summary()
        ours = summary.loc["robust"]
        gains = summary.loc["kriging", ["rmse", "mean_rmse"]] - summary[["rmse", "mean_rmse"]]
        kept = (gains.loc["robust"] / gains.loc["laplace"]).tolist() if "beta" in truth else []
        shares = [number(share) for share in kept] or ["", ""]
        rows.append([title, *figures(ours, "rmse", "mean_rmse", "mean_coverage"), *shares, *figures(ours, "warned")])
        alarms.append(ours["warned"])
        if kept and min(kept) < LEAST_GAIN_KEPT:
            missed.append(f"{title}: `robust` keeps under {LEAST_GAIN_KEPT:.0%} of the gain of `laplace`.")
    if sum(alarms) / len(alarms) > MOST_ALARMS:
        missed.append(f"Over {MOST_ALARMS:.0%} of the fits of `robust` raise an alarm on sound surveys.")
    header = [
        "The truth",
        "Map RMSE",
        "RMSE of the mean",
        "Mean covered",
        "Gain kept, map",
        "Gain kept, mean",
        "Alarms",
    ]
    text = f"""\
## `robust` on the papers' models

Each row has {SURVEYS} surveys of 100 sites, with `mu` 4, `tau2` 0.1, `sigma2` 1.5 and `phi` 0.15. The gain kept is how far `robust`
lowers kriging's RMSE, over how far `laplace` does. Alarms are the share of fits whose verdict has a warning.

{table(header, rows)}
""".rstrip()
    return Section(text + "\n", tuple(missed))
