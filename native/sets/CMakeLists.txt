turnstile_extension(sets sketches/_sets)
