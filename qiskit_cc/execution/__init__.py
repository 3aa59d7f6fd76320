"""The only code that knows primitives, backends, layouts, jobs, seeds and the journal."""
