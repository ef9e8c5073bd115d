"""What a client asks of a fit: the area over a limit, a total, a weighted mean, and the change between surveys."""
