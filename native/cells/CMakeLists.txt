turnstile_extension(cells sketches/_cells)
