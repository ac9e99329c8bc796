turnstile_extension(core sketches/_core)
