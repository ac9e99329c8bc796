turnstile_extension(cells sketches)
