"""``python -m projkit``."""

from projkit._cli import main

main()
