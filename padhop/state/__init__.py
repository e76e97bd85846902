"""The state folder: the journal and its events, what they add up to, the logs and the orders."""
