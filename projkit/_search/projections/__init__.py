"""The projections' part of a search: the alternatives, their starts, and the polish."""
