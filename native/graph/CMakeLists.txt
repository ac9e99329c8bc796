turnstile_extension(graph sketches/_graph)
