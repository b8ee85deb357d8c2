"""Results and reports, and the kernel that rechecks them. Standard library and the model only."""
