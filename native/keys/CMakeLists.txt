turnstile_extension(keys sketches/_keys)
