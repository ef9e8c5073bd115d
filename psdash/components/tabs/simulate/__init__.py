"""The Simulate tab: surveys and studies with a known truth."""
