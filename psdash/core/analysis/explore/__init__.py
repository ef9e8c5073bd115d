"""What the data say before any fit."""
