"""What the engines compute with: packed keys, sorted terms, residues and their transforms."""
