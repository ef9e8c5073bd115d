"""What is said and shown about a fit."""
