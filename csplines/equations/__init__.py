"""The public calls. Each checks its arguments, then solves in a space or to a tolerance."""
