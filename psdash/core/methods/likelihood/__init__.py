"""What the maximum likelihood methods share."""
