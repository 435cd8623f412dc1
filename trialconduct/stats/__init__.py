"""Mathematics on plain numbers and arrays, with no clock."""
