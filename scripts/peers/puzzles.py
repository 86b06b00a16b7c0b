"""Open-world tasks over finite sorts, as theories and as the programs that a user of Z3 would write for them.

`puzzles.py write KIND SIZE SEED FOLDER` writes theory.golog and, for a run, hidden.world.
`puzzles.py solve KIND SIZE SEED` prints the peer's answer, and then the seconds that it took, without Python's start.
"""
import random
import sys
import time
from itertools import combinations, product
from pathlib import Path


class Exploration:
    """Visits each square that is known to be safe, and learns something of its neighbours there."""

    def __init__(self, size, dice):
        self.size, self.squares = size, list(product(range(1, size + 1), repeat=2))
        self.dangers = set(dice.sample([square for square in self.squares if max(square) > 2], size * size // self.sparseness))

    def around(self, x, y):
        return [(x + a, y + b) for a, b in self.offsets if 1 <= x + a <= self.size and 1 <= y + b <= self.size]

    def files(self):
        theory = f"""sort Line = 1..{self.size};
rigid danger(x: Line, y: Line);
fluent seen(x: Line, y: Line);
closed seen;
def near(x: Int, y: Int) = 1 <= min(x, y) and max(x, y) <= {self.size} and danger(x, y);
action visit(x: Line, y: Line) {{ poss not seen(x, y) and not danger(x, y); effect seen(x, y); senses {self.sensor}; }}
initially not danger(1, 1);
proc main {{ while exists x, y: Line. not seen(x, y) and not danger(x, y) {{ pick x, y: Line {{ visit(x, y); }} }} }}
"""
        world = "closed danger;\n" + "".join(f"initially danger({x}, {y});\n" for x, y in sorted(self.dangers))
        return {"theory.golog": theory, "hidden.world": world}

    def solve(self, z3):
        """One incremental solver, asked about each square at the edge. The order of visits does not change their set."""
        solver, danger = z3.SolverFor("QF_FD"), {square: z3.Bool(str(square)) for square in self.squares}
        seen, edge, safe = set(), set(), [(1, 1)]
        while safe:
            seen.update(safe)
            for square in safe:
                around = self.around(*square)
                found = sum(other in self.dangers for other in around)
                solver.add(z3.Not(danger[square]), self.reading(z3, [danger[other] for other in around], found))
                edge.update(around)
            edge -= seen
            safe = [square for square in sorted(edge) if solver.check(danger[square]) == z3.unsat]
        return sorted(f"visit({x}, {y})" for x, y in seen)


class Mines(Exploration):
    sparseness, offsets = 8, [offset for offset in product((-1, 0, 1), repeat=2) if any(offset)]
    sensor = " + ".join(f"(if near(x + {a}, y + {b}) then 1 else 0)" for a, b in offsets)

    def reading(self, z3, dangers, found):
        return z3.PbEq([(danger, 1) for danger in dangers], found)


class Wumpus(Exploration):
    """The pits of the Wumpus world, which a breeze gives away."""
    sparseness, offsets = 16, [(-1, 0), (1, 0), (0, -1), (0, 1)]
    sensor = " or ".join(f"near(x + {a}, y + {b})" for a, b in offsets)

    def reading(self, z3, dangers, found):
        return z3.Or(dangers) == bool(found)


class Pigeons:
    """One more than there are holes, no two in the same."""

    def __init__(self, size, _):
        self.size = size

    def files(self):
        return {"theory.golog": f"""sort Bird = 0..{self.size};
sort Hole = 1..{self.size};
rigid home(b: Bird): Hole;
initially forall a, b: Bird. a = b or home(a) != home(b);
"""}

    def solve(self, z3):
        solver = z3.SolverFor("QF_FD")
        sits = [[z3.Bool(f"{bird} in {hole}") for hole in range(self.size)] for bird in range(self.size + 1)]
        solver.add(*map(z3.Or, sits))
        solver.add(*(z3.Or(z3.Not(a), z3.Not(b)) for hole in zip(*sits) for a, b in combinations(hole, 2)))
        return ["inconsistent" if solver.check() == z3.unsat else "ok"]


class Sudoku:
    """With boxes of this size, and 45% of the cells given. Writes each digit that is known."""

    def __init__(self, box, dice):
        self.box, self.size = box, box * box
        digits, self.cells = dice.sample(range(self.size), self.size), list(product(range(self.size), repeat=2))
        given = dice.sample(self.cells, len(self.cells) * 45 // 100)
        self.given = {(x, y): digits[(x * box + x // box + y) % self.size] for x, y in given}

    def files(self):
        facts = "".join(f"initially digit({x}, {y}) = {digit};\n" for (x, y), digit in self.given.items())
        return {"theory.golog": f"""sort N = 0..{self.size - 1};
rigid digit(x: N, y: N): N;
fluent written(x: N, y: N);
closed written;
def linked(x: N, y: N, u: N, v: N) = x = u or y = v or (x div {self.box} = u div {self.box} and y div {self.box} = v div {self.box});
initially forall x, y, u, v: N. linked(x, y, u, v) and (x != u or y != v) -> digit(x, y) != digit(u, v);
{facts}action note(x: N, y: N, d: N) {{ poss not written(x, y); effect written(x, y); }}
proc main {{ while exists x, y: N. not written(x, y) {{ pick x, y: N {{ note(x, y, digit(x, y)); }} }} }}
"""}

    def solve(self, z3):
        solver, digits = z3.SolverFor("QF_FD"), range(self.size)
        has = {cell: [z3.Bool(f"{cell} is {digit}") for digit in digits] for cell in self.cells}
        units = [lambda x, y: x, lambda x, y: y, lambda x, y: x // self.box * self.box + y // self.box]
        groups = [[has[cell] for cell in self.cells if unit(*cell) == at] for unit in units for at in digits]
        for options in [*has.values(), *(places for group in groups for places in zip(*group))]:
            solver.add(z3.PbEq([(option, 1) for option in options], 1))
        solver.add(*(has[cell][digit] for cell, digit in self.given.items()))
        solver.check()
        model = solver.model()
        found = {cell: next(digit for digit in digits if z3.is_true(model[has[cell][digit]])) for cell in self.cells}
        known = (cell for cell, digit in found.items() if solver.check(z3.Not(has[cell][digit])) == z3.unsat)
        return sorted(f"note({x}, {y}, {found[x, y]})" for x, y in known)


class Circuit:
    """So many gates, of which at most two are faulty and may give anything. Passes each gate that readings clear."""
    TESTS, INPUTS, FAULTS = 8, 16, 2

    def __init__(self, size, dice):
        wires = range(self.INPUTS, self.INPUTS + size)
        self.gates = {wire: (dice.choice(["and", "or", "!="]), *dice.sample(range(max(0, wire - 40), wire), 2)) for wire in wires}
        faulty, used = dice.sample(wires, self.FAULTS), {wire for _, *inputs in self.gates.values() for wire in inputs}
        self.readings = {}
        for test in range(self.TESTS):
            high = [dice.random() < 0.5 for _ in range(self.INPUTS)]
            for wire, (kind, a, b) in self.gates.items():
                high.append({"and": high[a] and high[b], "or": high[a] or high[b], "!=": high[a] != high[b]}[kind] != (wire in faulty))
            self.readings |= {(test, wire): value for wire, value in enumerate(high) if wire < self.INPUTS or wire not in used}

    def files(self):
        last = max(self.gates)
        laws = (f"initially forall t: Test. faulty({wire}) or (high(t, {wire}) <-> (high(t, {a}) {kind} high(t, {b})));\n"
                for wire, (kind, a, b) in self.gates.items())
        facts = (f"initially {'' if value else 'not '}high({test}, {wire});\n" for (test, wire), value in self.readings.items())
        return {"theory.golog": f"""sort Test = 0..{self.TESTS - 1};
sort Wire = 0..{last};
sort Gate = {self.INPUTS}..{last};
rigid high(t: Test, w: Wire);
rigid faulty(g: Gate);
fluent passed(g: Gate);
closed passed;
initially (count g: Gate. faulty(g)) <= {self.FAULTS};
{''.join(laws)}{''.join(facts)}action pass(g: Gate) {{ poss not passed(g) and not faulty(g); effect passed(g); }}
proc main {{ while exists g: Gate. not passed(g) and not faulty(g) {{ pick g: Gate {{ pass(g); }} }} }}
"""}

    def solve(self, z3):
        solver, faulty = z3.SolverFor("QF_FD"), {wire: z3.Bool(f"faulty {wire}") for wire in self.gates}
        high = {key: z3.Bool(f"high {key}") for key in product(range(self.TESTS), range(max(self.gates) + 1))}
        solver.add(z3.AtMost(*faulty.values(), self.FAULTS), *(high[key] == value for key, value in self.readings.items()))
        for test, (wire, (kind, a, b)) in product(range(self.TESTS), self.gates.items()):
            output = {"and": z3.And, "or": z3.Or, "!=": z3.Xor}[kind](high[test, a], high[test, b])
            solver.add(z3.Or(faulty[wire], high[test, wire] == output))
        return sorted(f"pass({wire})" for wire in self.gates if solver.check(faulty[wire]) == z3.unsat)


KINDS = {kind.__name__.lower(): kind for kind in (Mines, Wumpus, Pigeons, Sudoku, Circuit)}


def task(kind, size, seed):
    return KINDS[kind](int(size), random.Random(int(seed)))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", kind, size, seed, folder] if kind in KINDS:
            Path(folder).mkdir(parents=True, exist_ok=True)
            for name, text in task(kind, size, seed).files().items():
                (Path(folder) / name).write_text(text)
        case ["solve", kind, size, seed] if kind in KINDS:
            import z3
            puzzle, start = task(kind, size, seed), time.perf_counter()
            print(*puzzle.solve(z3), time.perf_counter() - start, sep="\n")
        case _:
            sys.exit(f"{__doc__}The kinds are {', '.join(KINDS)}.")
