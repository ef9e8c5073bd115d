"""From the files of covariates to a survey that has them. `attaching` is the way in."""
