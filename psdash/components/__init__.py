"""The dashboard: one store, one small view for each part of the page, and plots as plain functions."""
