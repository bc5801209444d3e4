"""Results on disk: the package's own archive, and exports for other programs."""
