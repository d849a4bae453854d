"""Plan seeded trials, run them, and sum up each row of them."""
