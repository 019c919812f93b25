"""What each solver takes, checks and calls."""
