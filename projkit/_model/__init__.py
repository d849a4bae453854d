"""What a user declares: variables, constraints, problems and methods."""
