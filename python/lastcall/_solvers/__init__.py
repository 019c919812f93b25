"""What each solver takes, checks and calls. The public modules and the commands are its fronts."""
