"""An MT-SICS balance, with a feed tank on it that a motor empties."""

from sim_plant.emulators.motor import Motor

_GRAMS = {"g": 1.0, "kg": 1000.0, "lb": 453.59237}


class SicsBalance:
    def __init__(self, motor: Motor, load_g: float, density_g_ml: float = 1.0) -> None:
        self.motor, self._density_g_ml = motor, density_g_ml
        self.load_g = load_g  # before anything was pumped; add to it to refill the tank
        self.capacity_g, self.step_g, self.unit = 64_000.0, 0.1, "g"
        self.busy = False
        self.power_cycle()

    def power_cycle(self) -> None:
        self._pending, self._unasked = b"", 'I4 A "0123456789"\r\n'

    def answer(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending[-64:] + data).split(b"\r\n")
        unasked, self._unasked = self._unasked, ""
        return (unasked + "".join(f"{self._obey(line)}\r\n" for line in lines)).encode()

    def _obey(self, command: bytes) -> str:
        moving = self.motor.speed > 0
        if command not in (b"S", b"SI"):
            return "ES"
        if self.busy or (command == b"S" and moving):
            return "S I"
        grams = round((self.load_g - self.motor.pumped_ml * self._density_g_ml) / self.step_g) * self.step_g
        if abs(grams) > self.capacity_g:
            return "S +" if grams > 0 else "S -"
        decimals = 2 if self.unit == "g" else 4
        return f"S {'D' if moving else 'S'} {grams / _GRAMS[self.unit]:10.{decimals}f} {self.unit}"
