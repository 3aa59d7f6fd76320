"""The paper's diagnostics, computed exactly from the gate list through the compression."""
