#!/usr/bin/env python3
"""An example hook, for `padhop fly --hook "python3 dock.py FOLDER"` or `padhop.fly(..., hook=Dock(FOLDER))`.

Files in a folder stand in for the hardware, so that it can be tried with `--sim`. Put your own calls in their place.

    FOLDER/busy        while this exists, the vehicle waits
    FOLDER/out.txt     the PADs that are out of order, one on each line
    FOLDER/SENSOR.txt  the level that a sensor reports, from 0 to 1
    FOLDER/dock.log    what the dock would have done
"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote


class Dock:
    def __init__(self, folder: str | Path) -> None:
        self._folder = Path(folder)

    def __call__(self, message: Mapping[str, Any]) -> dict[str, Any]:
        match message["event"]:
            case "before_takeoff":
                return self._before_takeoff(message)
            case "takeoff_cancelled":
                self._do(f"close the cover of {message['station']}")
            case "after_landing":
                self._do(f"close the cover of {message['station']}, and charge")
            case "during_hover" | "after_hover":
                # An id is the user's text, so it must not be able to name another folder.
                if level := self._read(f"{quote(message['sensor'], safe='')}.txt"):
                    # A sensor that is charged in parts need not be full yet.
                    is_last = message["event"] == "after_hover" and not message.get("left_j")
                    return {"charged": float(level) >= 0.9 if is_last else None, "level": float(level)}
            case "alert":
                self._do(f"tell the owner: {message['text']}")
        return {}

    def _before_takeoff(self, message: Mapping[str, Any]) -> dict[str, Any]:
        if (self._folder / "busy").exists():
            return {"wait_s": 300, "reason": "someone is at the dock"}
        out = self._read("out.txt").splitlines()
        if message["destination"] in out:
            return {"closed": out}
        self._do(f"open the covers of {message['station']} and {message['destination']}")
        return {}

    def _read(self, name: str) -> str:
        return (self._folder / name).read_text().strip() if (self._folder / name).exists() else ""

    def _do(self, action: str) -> None:
        with (self._folder / "dock.log").open("a") as log:
            print(action, file=log)


if __name__ == "__main__":
    print(json.dumps(Dock(sys.argv[1])(json.load(sys.stdin))))
