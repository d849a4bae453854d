"""A problem's constraints as blocks of replicas, and the judge of its candidates."""
