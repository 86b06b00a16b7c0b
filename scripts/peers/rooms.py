"""A workload saved by `regolog bench --save`, translated for IndiGolog and for Z3."""
import json
import re


def clause(text):
    """A connective and its literals, each a sign, a symbol and a room."""
    literals = [(not negated, symbol, int(room)) for negated, symbol, room in re.findall(r"(not )?(\w+)\((\d+)\)", text)]
    return ("or" if " or " in text else "and"), literals


class Rooms:
    def __init__(self, folder):
        theory = (folder / "theory.golog").read_text()
        self.count = int(re.search(r"sort Room = 1\.\.(\d+)", theory)[1])
        self.facts = [clause(fact) for fact in re.findall(r"^initially (.*\));$", theory, re.M)]
        steps = re.findall(r"^(\w+)(?:\((\d+)\))?(?: with lux = (\d))?$", (folder / "history.txt").read_text(), re.M)
        self.steps = [(action, int(room or 0), lux) for action, room, lux in steps]
        lines = map(json.loads, (folder / "queries.jsonl").read_text().splitlines())
        self.queries = [(clause(line["query"]), line.get("at", len(self.steps))) for line in lines]

    def prolog_facts(self):
        facts = [f"initially({symbol}({room}), {int(sign)})." for _, [(sign, symbol, room)] in self.facts]
        past = ", ".join(f"{action}({room})" for action, room, _ in reversed(self.steps))
        return "\n".join([*facts, f"past([{past}]).\n"])

    def prolog_queries(self):
        def formula(connective, literals):
            (sign, symbol, room), *others = literals
            test = f"{symbol}({room}) = {int(sign)}"
            return f"{connective}({test}, {formula(connective, others)})" if others else test

        return "".join(f"ask({formula(*query)}, {len(self.steps) - at}).\n" for query, at in self.queries)

    def smtlib(self):
        """The history unrolled into one solver, then two checks for each query: can it be true, and can it be false?

        An atom gets a new variable at each step whose action or guarded axiom speaks of it, and keeps its old one at
        the others.
        """
        lines, rooms = [], range(1, self.count + 1)

        def declare(name, sort="Bool"):
            lines.append(f"(declare-const {name} {sort})")
            return name

        def formula(state, connective, literals):
            parts = (state[symbol, room] if sign else f"(not {state[symbol, room]})" for sign, symbol, room in literals)
            return f"({connective} {' '.join(parts)})"

        def sense(step, state, lux):
            declare(f"lux_{step}", "Int")
            lines.append(f"(assert (= lux_{step} {lux}))" if lux else f"(assert (<= 0 lux_{step} 9))")
            lines.append(f"(assert (= {state['light', state['room']]} (> lux_{step} 5)))")

        state = {(symbol, room): declare(f"{symbol}{room}_0") for symbol in ("light", "open", "jammed") for room in rooms}
        state |= {"room": 1, "power": "true"}
        lines.extend(f"(assert {formula(state, *fact)})" for fact in self.facts)
        sense(0, state, "")
        states = [state]
        for step, (action, target, lux) in enumerate(self.steps, 1):
            old, state = state, dict(state)
            for room in rooms:
                state["light", room] = new = declare(f"light{room}_{step}")
                value = f"(not {old['light', room]})" if (action, target) == ("flip", room) else old["light", room]
                lines.append(f"(assert (=> {old['power']} (= {new} {value})))")
            if action in ("push", "sync"):
                was = old["open", target]
                value = f"(= {was} {old['jammed', target]})" if action == "push" else f"(or {was} {old['light', target]})"
                state["open", target] = new = declare(f"open{target}_{step}")
                lines.append(f"(assert (= {new} {value}))")
            state |= {"go": {"room": target}, "cut": {"power": "false"}, "mend": {"power": "true"}}.get(action, {})
            sense(step, state, lux)
            states.append(state)
        for number, (query, at) in enumerate(self.queries):
            name = declare(f"query{number}")
            lines.append(f"(assert (= {name} {formula(states[at], *query)}))")
            lines.append(f"(check-sat-assuming ({name}))\n(check-sat-assuming ((not {name})))")
        return "\n".join(lines) + "\n"
