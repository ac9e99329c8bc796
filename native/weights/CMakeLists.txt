turnstile_extension(weights sketches/_weights)
