turnstile_extension(compact sketches/_compact)
