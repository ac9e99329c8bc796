"""What every engine builds on: terms, the oracle, the check, and the loop that runs engines."""
