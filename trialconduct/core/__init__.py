"""What every layer shares: events, the ledger and its view, units and random streams."""
