"""The settings that several methods share. A method's own are declared in its module."""
