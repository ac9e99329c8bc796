"""One module for each public sketch class, named after it."""
