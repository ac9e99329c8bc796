"""What every class shares: the verbs, the way in for updates, and the file's envelope."""
