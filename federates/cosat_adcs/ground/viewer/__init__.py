"""A flight in three dimensions, in the browser, on viser."""
