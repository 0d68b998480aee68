"""Runner-ins for the two GPIO libraries, each with a far side for the test to drive."""

import sys
import time
import types

PI_4 = 0xC03114


class Header:
    """The pins themselves: what drives them from outside, and every level that an output has shown."""

    def __init__(self):
        self.outside, self.pulls, self.shown, self.alerts = {}, {}, {}, {}
        self.outputs = set()

    def level(self, pin):
        return (
            self.shown[pin][-1] if pin in self.outputs else self.outside.get(pin, self.pulls.get(pin) == "up")
        )

    def put(self, pin, level):
        self.outputs.add(pin)
        self.shown.setdefault(pin, []).append(bool(level))

    def release(self, pin, pull=None):
        self.outputs.discard(pin)
        self.pulls[pin] = pull

    def drive(self, pin, level):
        before, self.outside[pin] = self.level(pin), level
        if level != before and pin in self.alerts:
            self.alerts[pin](0, pin, int(level), time.monotonic_ns())


def install_rpi_gpio(monkeypatch):
    """fake-rpi forgets its outputs and reads noise, so it gets a memory."""
    import fake_rpi

    fake_rpi.toggle_print(False)
    header = Header()

    class Gpio(type(fake_rpi.RPi.GPIO)):
        def setup(self, channel, state, *, initial=0, pull_up_down=None):
            super().setup(channel, state, initial=initial, pull_up_down=pull_up_down)
            if state == self.OUT:
                header.put(channel, initial)
            else:
                header.release(channel, {self.PUD_UP: "up", self.PUD_DOWN: "down"}.get(pull_up_down))

        def output(self, channel, state):
            if channel not in header.outputs:
                raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
            header.put(channel, state)

        def input(self, channel):
            self.set_input(channel, int(header.level(channel)))
            return super().input(channel)

        def cleanup(self, channel=None):
            header.outputs.clear()

    gpio = Gpio()
    monkeypatch.setattr(fake_rpi.RPi, "GPIO", gpio)
    monkeypatch.setitem(sys.modules, "RPi", fake_rpi.RPi)
    monkeypatch.setitem(sys.modules, "RPi.GPIO", gpio)
    return header


def install_lgpio(monkeypatch):
    """The chip calls of lgpio, under gpiozero's real LGPIOFactory."""
    header, lgpio = Header(), types.ModuleType("lgpio")
    pulls = {32: "up", 64: "down"}

    def write(handle, pin, level):
        if pin not in header.outputs:
            raise lgpio.error("GPIO not allocated")
        header.put(pin, level)

    def callback(handle, pin, edges, function):
        header.alerts[pin] = function
        return types.SimpleNamespace(cancel=lambda: header.alerts.pop(pin, None))

    vars(lgpio).update(
        error=type("error", (Exception,), {}),
        RISING_EDGE=1,
        FALLING_EDGE=2,
        BOTH_EDGES=3,
        SET_PULL_UP=32,
        SET_PULL_DOWN=64,
        SET_PULL_NONE=128,
        gpiochip_open=lambda chip: 1,
        gpiochip_close=lambda handle: None,
        gpio_free=lambda handle, pin: header.release(pin),
        gpio_claim_input=lambda handle, pin, flags=0: header.release(pin, pulls.get(flags)),
        gpio_claim_alert=lambda handle, pin, edges, flags=0: header.release(pin, pulls.get(flags)),
        gpio_claim_output=lambda handle, pin, level=0, flags=0: header.put(pin, level),
        gpio_get_mode=lambda handle, pin: (
            2 * (pin in header.outputs) | {"up": 32, "down": 64}.get(header.pulls.get(pin), 128)
        ),
        gpio_read=lambda handle, pin: int(header.level(pin)),
        gpio_write=write,
        callback=callback,
    )
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    monkeypatch.setitem(sys.modules, "gpiod", None)
    for name in ("gpiozero.pins.lgpio", "blockwerk.devices.chips.pi.lgpio_chip"):
        monkeypatch.setitem(sys.modules, name, None)  # so that it is forgotten afterwards
        del sys.modules[name]
    monkeypatch.setattr(
        "blockwerk.devices.chips.pi.gpiochip._labels", lambda: ({0: "pinctrl-bcm2711"}, False)
    )
    monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: PI_4)
    monkeypatch.setattr("gpiozero.pins.local.LocalPiFactory.pins", {})
    return header
