"""The ways in which the dashboard starts: `psdash serve`, a visit under `panel serve`, and a notebook's cell."""
