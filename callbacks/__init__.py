"""From the controls to a checked scenario, through the cache to the core, and on to layouts/."""
