"""The Answers tab: what the client asked, and the answer."""
