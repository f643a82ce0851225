"""Components, and figures as pure functions of results. Nothing here solves or caches."""
