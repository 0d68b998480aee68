"""A real Linux kernel in QEMU, dressed as a Pi, for `make test-linux`."""
