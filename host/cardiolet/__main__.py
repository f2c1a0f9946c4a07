"""`python -m cardiolet` is the `cardiolet` command."""

from cardiolet.cli import main

if __name__ == "__main__":
    main()
