#!/usr/bin/env python3
"""Two arms for arms.golog, as an environment for `regolog run --env`. It speaks version 2 of docs/protocol.md.

    regolog run theories/arms.golog --env 'python3 theories/arms.py [--alarm TIME] [--memory FILE]'

Each move has a timer of its own, so both arms can be under way while requests are still read. With a memory file the
arms go on moving when the run crashes, as real ones would, and a resumed run is told what became of each move.
"""
import argparse
import json
import os
import sys
import threading
import time
from fractions import Fraction


def say(**message):
    print(json.dumps(message), flush=True)


class Arms:
    def __init__(self, speed, memory):
        self.speed, self.memory = speed, memory
        # One report at a time, and never a move's end beside the answer to its cancel.
        self.lock = threading.Lock()
        self.state = {"heights": {"left": 0, "right": 0}, "moves": {}, "outcomes": {}}

    def remember(self):
        """Replaces the file in one go, so that a crash leaves the old state or the new one."""
        if self.memory:
            with open(self.memory + ".new", "w") as file:
                json.dump(self.state, file)
            os.replace(self.memory + ".new", self.memory)

    def later(self, units, function):
        def locked():
            with self.lock:
                function()

        timer = threading.Timer(units / self.speed, locked)
        timer.daemon = True
        timer.start()

    def way_left(self, move):
        return max(0, abs(move["to"] - move["from"]) - (time.time() - move["since"]) * self.speed)

    def conclude(self, id, **outcome):
        self.state["outcomes"][id] = {"id": int(id), **outcome}
        self.remember()
        say(**self.state["outcomes"][id])

    def stop(self, id, kind):
        """Reports where the arm is, which corrects what the run has predicted."""
        move = self.state["moves"].pop(id, None)
        if move:
            short = 0 if kind == "done" else self.way_left(move)
            height = round(move["to"] - short if move["to"] >= move["from"] else move["to"] + short, 3)
            self.state["heights"][move["arm"]] = height
            self.conclude(id, type=kind, readings={f"height({move['arm']})": height})

    def watch(self, id):
        self.later(self.way_left(self.state["moves"][id]), lambda: self.stop(id, "done"))

    def execute(self, id, name, arguments):
        if name == "reach":
            arm, to = arguments[0], float(Fraction(arguments[1]))
            self.state["moves"][id] = {"arm": arm, "from": self.state["heights"][arm], "to": to, "since": time.time()}
            self.remember()
            self.watch(id)
        else:
            self.conclude(id, type="done")

    def recover(self, id):
        if id in self.state["moves"]:
            say(type="running", id=int(id))
            self.watch(id)
        elif id in self.state["outcomes"]:
            say(**self.state["outcomes"][id])
        else:
            say(type="not_started" if self.memory else "unknown", id=int(id))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--speed", type=float, default=1, help="units of time in a second, as for --real-time")
    parser.add_argument("--alarm", type=float, help="how long after the start the alarm goes off")
    parser.add_argument("--memory", help="a file that keeps the arms' state from one run to the next")
    options = parser.parse_args()
    arms = Arms(options.speed, options.memory)
    for request in map(json.loads, sys.stdin):
        kind, id = request["type"], str(request.get("id"))
        with arms.lock:
            if kind == "start":
                if request["resumed"] and arms.memory and os.path.exists(arms.memory):
                    with open(arms.memory) as file:
                        arms.state = json.load(file)
                say(type="ready", version=2)
                if options.alarm is not None:
                    arms.later(options.alarm, lambda: say(type="event", action="alarm"))
            elif kind == "execute":
                arms.execute(id, request["name"], request["arguments"])
            elif kind == "cancel":
                arms.stop(id, "cancelled")
            elif kind == "recover":
                arms.recover(id)
            elif kind == "wait":
                say(type="no_more_events")
    # No timer may write while the interpreter shuts down.
    arms.lock.acquire()


if __name__ == "__main__":
    main()
