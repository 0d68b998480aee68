"""A stand-in for Linux's GPIO and I2C devices, beneath the real pin libraries."""
