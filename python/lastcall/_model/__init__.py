"""What belongs to no solver: checks, options, rules, groups of rows and results."""
