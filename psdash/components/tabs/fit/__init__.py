"""The Fit tab: a fit as it runs, and its verdict."""
