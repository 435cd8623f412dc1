"""From checked settings to a plan, with notes on what the author may not have meant."""
