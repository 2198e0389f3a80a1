"""`make demo-door`: a simulated day of examples/door.py."""

from cardwire_dev import days

main = days.command("door")

if __name__ == "__main__":
    main()
