"""Seeded gripper, blocks and logistics tasks of any size, in PDDL."""
import random


def action(name, parameters, needs, adds, deletes):
    effects = adds + "".join(f" (not {atom})" for atom in deletes)
    return f"(:action {name} :parameters ({parameters}) :precondition (and {needs}) :effect (and {effects}))"


def files(name, types, predicates, actions, objects, init, goal):
    lines = "\n  ".join
    typed = " ".join(f"{' '.join(names)} - {kind}" for kind, names in objects.items())
    domain = f"(define (domain {name}) (:requirements :strips :typing) (:types {types})\n  (:predicates {predicates})\n  {lines(actions)})\n"
    problem = f"(define (problem generated) (:domain {name}) (:objects {typed})\n (:init {lines(init)})\n (:goal (and {lines(goal)})))\n"
    return domain, problem


def names(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def gripper(size, _seed):
    """A robot with two hands takes `size` balls to the other room."""
    balls, at_hand = names("ball", size), "?b - ball ?r - room ?h - hand"
    actions = [
        action("move", "?from ?to - room", "(robot ?from)", "(robot ?to)", ["(robot ?from)"]),
        action("take", at_hand, "(at ?b ?r) (robot ?r) (free ?h)", "(holds ?h ?b)", ["(at ?b ?r)", "(free ?h)"]),
        action("drop", at_hand, "(holds ?h ?b) (robot ?r)", "(at ?b ?r) (free ?h)", ["(holds ?h ?b)"]),
    ]
    predicates = "(robot ?r - room) (at ?b - ball ?r - room) (free ?h - hand) (holds ?h - hand ?b - ball)"
    objects = dict(room=["here", "there"], hand=["left", "right"], ball=balls)
    init = ["(robot here)", "(free left)", "(free right)"] + [f"(at {ball} here)" for ball in balls]
    return files("gripper", "room hand ball", predicates, actions, objects, init, [f"(at {ball} there)" for ball in balls])


def blocks(size, seed):
    """An arm rebuilds random towers of `size` blocks as other random towers."""
    dice, every = random.Random(seed), names("b", size)

    def towers():
        built = []
        for block in dice.sample(every, size):
            if not built or dice.random() < size**-0.5:
                built.append([])
            built[-1].append(block)
        return built

    def stacked(built):
        return [f"(on {upper} {lower})" for tower in built for lower, upper in zip(tower, tower[1:])]

    one, two = "?x - block", "?x ?y - block"
    actions = [
        action("lift", one, "(clear ?x) (on-table ?x) (idle)", "(holding ?x)", ["(clear ?x)", "(on-table ?x)", "(idle)"]),
        action("lay", one, "(holding ?x)", "(clear ?x) (on-table ?x) (idle)", ["(holding ?x)"]),
        action("stack", two, "(holding ?x) (clear ?y)", "(on ?x ?y) (clear ?x) (idle)", ["(holding ?x)", "(clear ?y)"]),
        action("unstack", two, "(on ?x ?y) (clear ?x) (idle)", "(holding ?x) (clear ?y)", ["(on ?x ?y)", "(clear ?x)", "(idle)"]),
    ]
    predicates = f"(on {two}) (on-table {one}) (clear {one}) (holding {one}) (idle)"
    first = towers()
    init = ["(idle)"] + stacked(first) + [f"(on-table {tower[0]}) (clear {tower[-1]})" for tower in first]
    return files("blocks", "block", predicates, actions, dict(block=every), init, stacked(towers()))


def logistics(size, seed):
    """Trucks within cities and planes between them deliver `size` parcels. A city has one truck and three places."""
    dice, cities = random.Random(seed), names("city", max(2, size // 4))
    places = {city: [f"{city}-port", f"{city}-east", f"{city}-west"] for city in cities}
    ports, everywhere = [own[0] for own in places.values()], sum(places.values(), [])
    parcels, planes = names("parcel", size), names("plane", max(1, size // 16))
    cargo = "?p - parcel ?v - vehicle ?l - place"
    actions = [
        action("load", cargo, "(parked ?v ?l) (at ?p ?l)", "(inside ?p ?v)", ["(at ?p ?l)"]),
        action("unload", cargo, "(parked ?v ?l) (inside ?p ?v)", "(at ?p ?l)", ["(inside ?p ?v)"]),
        action("drive", "?t - truck ?from ?to - place ?c - city", "(parked ?t ?from) (within ?from ?c) (within ?to ?c)",
               "(parked ?t ?to)", ["(parked ?t ?from)"]),
        action("fly", "?a - plane ?from ?to - place", "(parked ?a ?from) (airport ?to)", "(parked ?a ?to)", ["(parked ?a ?from)"]),
    ]
    predicates = ("(at ?p - parcel ?l - place) (inside ?p - parcel ?v - vehicle) (parked ?v - vehicle ?l - place)"
                  " (within ?l - place ?c - city) (airport ?l - place)")
    init = [f"(within {place} {city})" for city in cities for place in places[city]] + [f"(airport {port})" for port in ports]
    init += [f"(parked {city}-truck {dice.choice(places[city])})" for city in cities]
    init += [f"(parked {plane} {dice.choice(ports)})" for plane in planes]
    start, goal = ([f"(at {parcel} {dice.choice(everywhere)})" for parcel in parcels] for _ in range(2))
    objects = dict(city=cities, place=everywhere, parcel=parcels, plane=planes, truck=[f"{city}-truck" for city in cities])
    types = "city place parcel vehicle - object truck plane - vehicle"
    return files("logistics", types, predicates, actions, objects, init + start, goal)


FAMILIES = {
    "gripper": (gripper, [10, 20, 40, 80, 160, 320, 640]),
    "blocks": (blocks, [10, 15, 20, 30, 40, 50, 70]),
    "logistics": (logistics, [10, 20, 40, 60, 80, 120, 160]),
}
