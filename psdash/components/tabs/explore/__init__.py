"""The Explore tab: what the survey shows before any fit."""
