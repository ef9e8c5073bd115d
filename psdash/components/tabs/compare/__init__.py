"""The Compare tab: several fits of one survey."""
