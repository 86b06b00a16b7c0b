"""An environment for kiln.golog that knows protocol 1 as commit 532cb4c spoke it, and fails on any other request."""
import json
import sys


def say(**message):
    print(json.dumps(message), flush=True)


for request in map(json.loads, sys.stdin):
    if request["type"] == "start":
        assert request["version"] == 1 and request["resumed"] == bool(request["history"])
        say(type="ready", version=1, readings={"probe": 20})
    elif request["type"] == "execute" and request["name"] == "weigh":
        say(type="done", id=request["id"], result=5)
    elif request["type"] == "execute":
        pot, more = request["arguments"]
        assert more == "5/4" and request["action"] == f"fire({pot}, 5/4)"
        if request["id"] == 4:
            say(type="event", action="crack(jug)", id=4)
        say(type="done", id=request["id"], readings={"probe": 30})
    elif request["type"] == "recover":
        say(type="not_started", id=request["id"])
    else:
        assert request["type"] == "end"
