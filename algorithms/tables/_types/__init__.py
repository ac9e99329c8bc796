"""Reads a column as a type, so that its values compare whatever their spelling."""
