"""What a pattern of sites and values says of how the sites were chosen, and of how far that misleads kriging.

`summaries` describes a survey in numbers, `networks` turns those into estimates, and `ways` says what they mean. The
networks' weights are learnt from simulated surveys by `make train`.
"""
