"""What a pattern of sites and values says of how the sites were chosen.

`summaries` describes a survey in numbers, `network` turns those into chances, and `ways` says what the chances mean.
The network's weights are learnt from simulated surveys by `make train`.
"""
