"""Push-broom imaging: the plan for a pass, and what the telescope really sees."""
