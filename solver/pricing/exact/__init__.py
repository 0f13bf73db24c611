"""Three exact methods for the cheapest cover, and how they share one proof."""
