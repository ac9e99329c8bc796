"""The one private part of `sketches` that the project's other packages may import."""
