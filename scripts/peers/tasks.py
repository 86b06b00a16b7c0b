"""The theories of benches/tasks at any size. Each function gives the whole text of one."""
import random
from pathlib import Path

TASKS = Path(__file__).resolve().parents[2] / "benches" / "tasks"


def text(task, sorts, facts=()):
    return sorts + "\n" + (TASKS / f"{task}.golog").read_text() + "".join(f"initially {fact};\n" for fact in facts)


def sort(name, prefix, size):
    return f"sort {name} = {{{', '.join(f'{prefix}{number}' for number in range(size))}}};"


def towers(size):
    """For each block what it stands on: at the start, and in the end."""
    dice = random.Random(size)
    for _ in range(2):
        order, below = list(range(size)), ["table"] * size
        dice.shuffle(order)
        for lower, upper in zip(order, order[1:]):
            if dice.randrange(7):
                below[upper] = f"b{lower}"
        yield below


def blocks(size):
    facts = (f"under(b{at}) = {start} and target(b{at}) = {end}" for at, (start, end) in enumerate(zip(*towers(size))))
    return text("blocks", sort("Block", "b", size), facts)


def blocks_in_prolog(size):
    return "".join(f"block(b{at}). start(b{at}, {start}). target(b{at}, {end}).\n" for at, (start, end) in enumerate(zip(*towers(size))))


def queens(size):
    return text("queens", f"sort Line = 1..{size}; def size = {size};")


def flood(size):
    dice = random.Random(size)
    path = [1, *dice.sample(range(2, size + 1), size - 1)]
    roads = (f"road({here}, {there}) and road({here}, {dice.randint(1, size)})" for here, there in zip(path, path[1:]))
    return text("flood", f"sort Node = 1..{size};", roads)


def parcels(size):
    dice, towns = random.Random(size), size // 5 + 1
    facts = [f"place(p{at}) = t{dice.randrange(towns)} and address(p{at}) = t{dice.randrange(towns)}" for at in range(size)]
    return text("parcels", sort("Parcel", "p", size) + sort("Town", "t", towns), ["van = t0", *facts])


def stock(size):
    """Every tenth article lies in one of two bins."""
    dice, lines = random.Random(size), [sort("Article", "a", size), "sort Bin = 1..1000; fluent bin(a: Article): Bin;"]
    for at in range(size):
        number = dice.randrange(1, 1000)
        lines.append(f"initially bin(a{at}) = {number}{'' if at % 10 else f' or bin(a{at}) = {number + 1}'};")
    return "\n".join(lines)
