"""`python -m obe_cli` is the `obe` command."""

from obe_cli.cli import main

if __name__ == "__main__":
    main(prog_name="obe")
