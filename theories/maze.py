#!/usr/bin/env python3
"""A robot for maze.golog, as an environment for `regolog run --env`. It speaks the protocol of docs/protocol.md.

    regolog run theories/maze.golog --env 'python3 theories/maze.py [MEMORY_FILE]'

With a memory file the robot stays where it is when the run crashes, as a real one would, and can tell a resumed run
what became of its last action. With none, it starts afresh and repeats the history.
"""
import json
import os
import sys

MAP = [".#.",
       "...",
       ".#."]
AHEAD = [(0, 1), (1, 0), (0, -1), (-1, 0)]


def perform(robot, name):
    """Carries out an action, and gives the answer without its id."""
    east, north = AHEAD[robot["heading"]]
    x, y = robot["x"] + east, robot["y"] + north
    blocked = not (1 <= x <= len(MAP[0]) and 1 <= y <= len(MAP)) or MAP[-y][x - 1] == "#"
    if name == "feel":
        return {"type": "done", "result": blocked}
    if name in ("left", "right"):
        robot["heading"] = (robot["heading"] + (1 if name == "right" else 3)) % 4
    elif name == "forward" and not blocked:
        robot.update(x=x, y=y)
    else:
        return {"type": "failed", "reason": f"the robot cannot do {name} here"}
    return {"type": "done"}


def remember(robot, path):
    """Replaces the file in one go, so that a crash leaves the old state or the new one."""
    with open(path + ".new", "w") as file:
        json.dump(robot, file)
    os.replace(path + ".new", path)


def say(message):
    print(json.dumps(message), flush=True)


def main(memory=None):
    robot = {"x": 1, "y": 1, "heading": 0, "last": {}}
    for request in map(json.loads, sys.stdin):
        if request["type"] == "start":
            if memory and os.path.exists(memory) and request["resumed"]:
                with open(memory) as file:
                    robot = json.load(file)
            else:
                for step in request["history"]:
                    if not step.endswith(" failed"):
                        perform(robot, step.split()[0])
                if memory:
                    remember(robot, memory)
            say({"type": "ready", "version": 1})
        elif request["type"] == "execute":
            robot["last"] = {**perform(robot, request["name"]), "id": request["id"]}
            if memory:
                remember(robot, memory)
            say(robot["last"])
        elif request["type"] == "recover":
            has_begun = robot["last"].get("id") == request["id"]
            say(robot["last"] if has_begun else {"type": "not_started", "id": request["id"]})
        elif request["type"] == "wait":
            say({"type": "no_more_events"})


if __name__ == "__main__":
    main(*sys.argv[1:])
