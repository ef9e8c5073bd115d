"""What a fit assumes: its response, its covariance, how its sites were chosen, and their parameters."""
