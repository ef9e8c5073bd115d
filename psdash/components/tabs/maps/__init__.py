"""The Maps tab: a fit's layers side by side."""
