"""Questions about a class of shapes, and their way from any worker to the catalog that owns it."""
