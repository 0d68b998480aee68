"""The `[tracks]` of a station file: the plan, the way of each route over it, and what `check` finds there."""
