import sys

from turnstile_cli import main

sys.exit(main())
